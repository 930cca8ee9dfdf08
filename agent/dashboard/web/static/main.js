// Shows the view that the URL names, and refreshes it periodically.

import { address, can, refreshSession, send, session, signInAddress } from "./api.js";
import { at, h, patch } from "./dom.js";
import { draftNotices } from "./drafts.js";
import { sentence } from "./format.js";
import { notice } from "./parts.js";
import account from "./views/account.js";
import admin from "./views/admin.js";
import audit from "./views/audit.js";
import band from "./views/band.js";
import bands from "./views/bands.js";
import caseReport from "./views/case-report.js";
import caseView from "./views/case.js";
import cases from "./views/cases.js";
import classChange from "./views/class-change.js";
import classes from "./views/classes.js";
import configure from "./views/configure.js";
import exportView from "./views/export.js";
import fleet from "./views/fleet.js";
import license from "./views/license.js";
import licenses from "./views/licenses.js";
import report from "./views/report.js";
import sensor from "./views/sensor.js";
import signin from "./views/signin.js";

const REFRESH_MS = 2000;
// Maps each view's name to its function and the tab that it belongs to.
const VIEWS = new Map([
  ["fleet", [fleet, "fleet"]],
  ["sensor", [sensor, "fleet"]],
  ["configure", [configure, "fleet"]],
  ["classes", [classes, "fleet"]],
  ["class-change", [classChange, "fleet"]],
  ["cases", [cases, "cases"]],
  ["case", [caseView, "cases"]],
  ["case-report", [caseReport, "cases"]],
  ["licenses", [licenses, "licenses"]],
  ["license", [license, "licenses"]],
  ["report", [report, "licenses"]],
  ["bands", [bands, "bands"]],
  ["band", [band, "bands"]],
  ["export", [exportView, "export"]],
  ["audit", [audit, "audit"]],
  ["admin", [admin, "admin"]],
  ["account", [account, "account"]],
  ["signin", [signin, null]],
]);

const main = document.querySelector("main");
let shown, timer;
let latestRefresh = 0;

/**
 * Opens the URL's view. A view returns its `element`, and optionally `load` to fetch data, `draw`
 * to show it, and `close` to clean up.
 */
function open() {
  const [path, search] = location.hash.slice(2).split("?");
  const name = VIEWS.has(path) ? path : "fleet";
  const [view, tab] = VIEWS.get(name);
  const state = Object.fromEntries(new URLSearchParams(search));
  const change = (changes) => {
    if (shown.state !== state) return;
    history.replaceState(null, "", address(name, Object.assign(state, changes)));
    refresh();
  };
  shown?.close?.();
  shown = { name, tab, state, ...view(state, change) };
  document.title = `${state.license ?? state.sensor ?? sentence(name)} · bandwarden`;
  main.setAttribute("aria-busy", "true");
  main.replaceChildren(shown.element);
  scrollTo(0, 0);
  refresh();
}

async function refresh() {
  clearTimeout(timer);
  const thisRefresh = ++latestRefresh;
  let failure = null;
  try {
    // A refusal waits for the session, so that the bar shows a role that has just changed.
    const sessionRefresh = refreshSession();
    const loading = Promise.all([shown.load?.(), sessionRefresh]);
    const [data] = await loading.finally(() => sessionRefresh);
    if (thisRefresh !== latestRefresh) return;
    if (session.guards_reading && !session.signed_in && shown.tab)
      return location.replace(signInAddress());
    shown.draw?.(data);
    main.setAttribute("aria-busy", "false");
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
