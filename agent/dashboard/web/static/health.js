// Shows a sensor's state and problems, and its quarantined messages.

import { query } from "./api.js";
import { at, h } from "./dom.js";
import { ago, count, sentence, words } from "./format.js";

const MAX_PROBLEMS = 3;

export function healthSummary({ state, condition, problems }) {
  if (condition === "good") return h("span.soft", "Good");
  const shown = problems.slice(0, MAX_PROBLEMS).map(({ tone, text }) => h(`span.${tone}`, text));
  const more = problems.length - shown.length;
  const parts = [
    (state !== "online" || !problems.length) && h("span.soft", "Unknown"),
    ...shown,
    more > 0 && h("span.soft", `${more} more`),
  ];
  return parts.filter(Boolean).map((part, n) => [n > 0 && " · ", part]);
}

export function quarantinedRow({ sensor, digest, received, topic, reason, detail, size }) {
  return h(
    "li.quarantined",
    h(
      "div",
      h("b", sentence(words(reason))),
      h("p", detail),
      h("small", topic, ` · ${count(size)} bytes · ${ago(received)}`),
    ),
    h("a.button", at({ href: `api/quarantine${query({ sensor, digest })}` }), "Download"),
  );
}
