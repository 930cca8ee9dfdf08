// Builds and updates elements. Text only becomes text nodes, so a sensor cannot inject markup.

const SVG_TAGS = new Set(["svg", "rect"]);
const HANDLERS = ["onclick", "oninput", "onchange", "onsubmit"];

/**
 * Builds an element: h("td.number", at({ title: "…" }), "text", child, [more]).
 * The attributes are optional.
 */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  element.classList.add(...classes);
  if (!(attributes instanceof Attributes)) children.unshift(attributes);
  else {
    for (const [name, value] of Object.entries(attributes)) {
      if (HANDLERS.includes(name)) element[name] = value;
      else if (value === true) element.setAttribute(name, "");
      else if (value != null && value !== false) element.setAttribute(name, value);
    }
  }
  element.append(...nodes(children));
  return element;
}

// Attributes have their own class, so that an object in a sensor's message is never taken for them.
class Attributes {}
export const at = (attributes) => Object.assign(new Attributes(), attributes);

function nodes(children) {
  return children
    .flat(Infinity)
    .filter((child) => child != null && child !== false && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(asText(child))));
}

export const asText = (value) => (typeof value === "object" ? JSON.stringify(value) : `${value}`);

/** Changes only what differs, so that focus, selection and scrolling survive an update. */
export function patch(parent, ...children) {
  const [wanted, present] = [nodes(children), [...parent.childNodes]];
  wanted.forEach((node, index) => {
    const old = present[index];
    if (!old) parent.append(node);
    else if (old.nodeName !== node.nodeName) old.replaceWith(node);
    else if (node.nodeType !== Node.TEXT_NODE) patchElement(old, node);
    else if (old.data !== node.data) old.data = node.data;
  });
  present.slice(wanted.length).forEach((node) => node.remove());
}

function patchElement(old, node) {
  for (const name of old.getAttributeNames()) {
    if (!node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const name of HANDLERS) old[name] = node[name];
  patch(old, [...node.childNodes]);
}

export function debounced(action, delayMs = 200) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs, ...given);
  };
}
