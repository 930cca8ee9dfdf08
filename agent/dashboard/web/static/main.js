// Shows the view that the URL names, and refreshes it periodically.

import { address, can, refreshSession, send, session, signInAddress } from "./api.js";
import { at, h, patch } from "./dom.js";
import { draftNotices } from "./drafts.js";
import { sentence } from "./format.js";
import { notice } from "./parts.js";

const REFRESH_MS = 2000;
const PRELOAD_AFTER_MS = 1500;
// Maps the name of each view, and of its file, to the tab that it belongs to.
const VIEWS = new Map([
  ["fleet", "fleet"],
  ["sensor", "fleet"],
  ["configure", "fleet"],
  ["classes", "fleet"],
  ["class-change", "fleet"],
  ["cases", "cases"],
  ["case", "cases"],
  ["case-report", "cases"],
  ["licenses", "licenses"],
  ["license", "licenses"],
  ["report", "licenses"],
  ["bands", "bands"],
  ["band", "bands"],
  ["export", "export"],
  ["audit", "audit"],
  ["admin", "admin"],
  ["account", "account"],
  ["signin", null],
]);

const main = document.querySelector("main");
let shown, timer, preloading;
let latestRefresh = 0;

/**
 * Opens the URL's view. A view returns its `element`, and optionally `load` to fetch data, `draw`
 * to show it, and `close` to clean up.
 */
function open() {
  const [path, search] = location.hash.slice(2).split("?");
  const name = VIEWS.has(path) ? path : "fleet";
  const state = Object.fromEntries(new URLSearchParams(search));
  const change = (changes) => {
    if (shown.state !== state) return;
    history.replaceState(null, "", address(name, Object.assign(state, changes)));
    refresh();
  };
  shown?.close?.();
  const opened = (shown = { name, tab: VIEWS.get(name), state });
  opened.ready = viewNamed(name).then((view) => {
    if (shown === opened) main.replaceChildren(Object.assign(opened, view(state, change)).element);
  });
  document.title = `${state.license ?? state.sensor ?? sentence(name)} · bandwarden`;
  main.setAttribute("aria-busy", "true");
  main.replaceChildren();
  scrollTo(0, 0);
  refresh();
}

// The page would be slow to appear if it fetched every view first.
function viewNamed(name) {
  return import(`./views/${name}.js`).then(
    (module) => module.default,
    () => Promise.reject(new Error("this view could not be fetched: reload the page")),
  );
}

const preload = () => Promise.allSettled([...VIEWS.keys()].map(viewNamed));

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++latestRefresh;
  let failure = null;
  try {
    // A refusal waits for the session, so that the bar shows a role that has just changed.
    const sessionRefresh = refreshSession();
    const view = shown;
    const loading = Promise.all([view.ready.then(() => view.load?.()), sessionRefresh]);
    const [data] = await loading.finally(() => sessionRefresh);
    if (thisRefresh !== latestRefresh) return;
    if (session.guards_reading && !session.signed_in && shown.tab)
      return location.replace(signInAddress());
    shown.draw?.(data);
    main.setAttribute("aria-busy", "false");
    preloading ??= setTimeout(preload, PRELOAD_AFTER_MS);
  } catch (error) {
    if (thisRefresh !== latestRefresh) return;
    if (error.status === 401) return location.replace(signInAddress());
    if (error.status === 403) main.setAttribute("aria-busy", "true");
    failure = error;
  }
  const problem =
    failure?.message ?? (session.problem && `Nothing is being collected: ${session.problem}`);
  patch(
    document.querySelector("#problem"),
    problem && notice("bad", `${sentence(problem)}.`),
    draftNotices(shown.name === "configure" && shown.state.sensor),
    session.failing_targets?.map((target) =>
      notice("warning", `Notifications do not reach ${target.label}: ${target.problem}.`),
    ),
  );
  const isAnswered = !failure || [400, 403, 404].includes(failure.status);
  main.classList.toggle("outdated", !isAnswered);
  drawBar(!session.problem && isAnswered);
  if (!document.hidden) timer = setTimeout(refresh, REFRESH_MS);
}

function drawBar(isLive) {
  const tab = (name) =>
    h(
      "a",
      at({ href: address(name), "aria-current": name === shown.tab && "page" }),
      sentence(name),
    );
  const signOut = () => send("session", {}, "DELETE").finally(open);
  patch(
    document.querySelector("#bar"),
    h(
      "a.brand",
      at({ href: "#/" }),
      h("img", at({ src: "static/icon.svg", alt: "" })),
      "bandwarden",
    ),
    h("nav", ["fleet", "cases", "licenses", "bands", "export", "audit"].map(tab), can("admin") && tab("admin")),
    h(`span.pulse.${isLive ? "good" : "bad"}`, isLive ? "Live" : "Not live"),
    session.has_account && h("a.account", at({ href: address("account") }), session.name),
    session.signed_in
      ? h("button", at({ onclick: signOut }), "Sign out")
      : shown.tab && h("a", at({ href: signInAddress() }), "Sign in"),
  );
}

addEventListener("hashchange", open);
document.addEventListener("visibilitychange", refresh);
open();
