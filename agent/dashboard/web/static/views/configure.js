// Edits a sensor's licenses and emission classes, pushes them, and shows its answer.

import { can, canOrMaySignIn, get, send, session, signInAddress } from "../api.js";
import { asText, at, h, patch } from "../dom.js";
import { draftOf } from "../drafts.js";
import { counted, words } from "../format.js";
import { button, heading, link, notice, toneOf } from "../parts.js";
import { editor } from "./editor.js";
import { classForm, emissionText, frequencyText, licenseForm } from "./forms.js";

const LICENSES = {
  title: "Licenses",
  noun: "license",
  hint: "New license's id",
  nothing: "The sensor reports no licenses.",
  spell: (name) => name,
  summary: (table) => [frequencyText(table.frequency), " · ", emissionText(table.emission)],
  form: licenseForm,
};
const CLASSES = {
  title: "Emission classes",
  noun: "class",
  hint: "A class, such as F3E",
  nothing: "Every class is measured by the built-in table.",
  spell: (name) => name.toUpperCase(),
  summary: (table) =>
    Object.entries(table)
      .filter(([, value]) => value != null)
      .map(([key, value]) => `${words(key)} ${asText(value)}`)
      .join(" · "),
  form: classForm,
};

function outcomeNotice({ sensor, status, revision, errors, warnings = [] }) {
  const told = {
    applied: ` applied revision ${revision}.`,
    pending: ` has not answered yet. The broker keeps revision ${revision} for it.`,
    rejected: " rejected the request, and nothing changed.",
    not_sent: " was sent nothing.",
  };
  const fault = ({ path, message }) => h("li", path && [h("code", path), " "], message);
  const remarks = [...errors, ...warnings];
  return notice(
    warnings.length ? "warning" : toneOf(status),
    h("b", sensor),
    told[status],
    remarks.length > 0 && h("ul", remarks.map(fault)),
  );
}

export default function configure({ sensor, license }, change) {
  const [head, bar] = [h("div.stack"), h("div.pushbar")];
  const editors = {
    licenses: editor(LICENSES, draftOf(sensor).licenses, drawBar, license),
    classes: editor(CLASSES, draftOf(sensor).classes, drawBar),
  };
  const all = Object.values(editors);
  const pending = () => all.reduce((sum, each) => sum + each.edits.size, 0);
  let data, shownConfig, failure;
  let [outcomes, everywhere, isPushing] = [[], true, false];

  async function push() {
    const edits = Object.entries(editors).map(([name, each]) => [
      name,
      Object.fromEntries(each.edits),
    ]);
    [isPushing, failure, outcomes] = [true, null, []];
    drawBar();
    try {
      ({ outcomes } = await (
        await send("config", { sensor, everywhere, ...Object.fromEntries(edits) })
      ).json());
      if (!outcomes[0].errors.length) discard();
    } catch (error) {
      failure = error.message;
    }
    isPushing = false;
    change({});
  }

  function discard() {
    all.forEach((each) => each.edits.clear());
    shownConfig = null;
    change({});
  }

  function drawBar() {
    // The sensor's answer may come after the push has stopped waiting for it.
    const isAnswered =
      outcomes[0]?.status === "pending" && data.request?.revision >= outcomes[0].revision;
    const [own, ...others] = outcomes;
    const latest = own && !isAnswered ? own : data.request && { sensor, ...data.request };
    const toggle = h(
      "input",
      at({ type: "checkbox", checked: everywhere, onchange: () => (everywhere = !everywhere) }),
    );
    const isIdle = isPushing || !pending();
    patch(
      bar,
      h(
        "div.outcomes",
        at({ role: "status" }),
        failure && notice("bad", failure),
        [latest ?? [], others].flat().map(outcomeNotice),
      ),
      h(
        "div.between",
        h("label.soft", toggle, " Also on other sensors that monitor the changed licenses"),
        h(
          "div.actions",
          h(
            "button",
            at({ disabled: isIdle, onclick: () => ((outcomes = []), discard()) }),
            "Discard",
          ),
          can("operator")
            ? h(
                "button.primary",
                at({ disabled: isIdle || Boolean(data.obstacle), onclick: push }),
                pushLabel(),
              )
            : !session.signed_in && button("Sign in to push", signInAddress()),
        ),
      ),
    );
  }

  const pushLabel = () =>
    isPushing ? "Pushing…" : pending() ? `Push ${counted(pending(), "change")}` : "Push";

  function draw(given) {
    data = given;
    const back = license
      ? link(["Back to ", license], "license", { license })
      : link("Back to the sensor", "sensor", { sensor });
    patch(
      head,
      heading(["Reconfigure ", sensor], [`Revision ${data.revision} is in force. `, back]),
      data.obstacle && notice("bad", data.obstacle),
      !session.signed_in &&
        notice(
          "quiet",
          h("a", at({ href: signInAddress() }), "Sign in"),
          " to push changes. Your edits are kept meanwhile.",
        ),
      !canOrMaySignIn("operator") && notice("quiet", "Only an operator can push changes."),
      data.status === "offline" &&
        notice("warning", "The sensor is offline. It gets the request when it reconnects."),
    );
    // Redrawing would disturb someone who is editing, so it waits until no edits are pending.
    if (!shownConfig || (!pending() && shownConfig !== JSON.stringify(data.config))) {
      shownConfig = JSON.stringify(data.config);
      editors.licenses.show((data.config.licenses ?? []).map((table) => [table.id, table]));
      editors.classes.show(Object.entries(data.config.classes ?? {}));
    }
    drawBar();
  }

  const element = h(
    "div.stack.medium",
    head,
    all.map((each) => each.element),
    bar,
  );
  return { element, draw, load: () => get("config", { sensor }) };
}
