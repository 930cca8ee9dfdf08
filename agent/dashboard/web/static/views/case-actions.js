// What an operator does with a case. The forms are built once, so a refresh keeps what is typed.

import { can, send, session, signInAddress } from "../api.js";
import { at, h, patch } from "../dom.js";
import { card, empty, field, notice, toneOf } from "../parts.js";
import { measuredFrequency } from "./case-parts.js";
import { actions } from "./people-parts.js";

const NARROWEST_IGNORED_HZ = 2000;
const ANSWERS = {
  pending: "has not answered yet, and the broker keeps the change for it",
  rejected: "rejected the change",
  not_sent: "was sent nothing",
};

const input = (name, more) =>
  h("input", at({ name, autocomplete: "off", maxlength: 200, ...more }));
const valuesOf = (form) => Object.fromEntries(new FormData(form));
const plain = (text) => text.replace("\u00a0", " ");

/** Acknowledges, assigns, annotates, closes and reopens. */
export function handling(id, refresh) {
  const { outcome, attempt, submitting } = actions(refresh);
  const post = async (change, told) => (await send(`cases/${id}`, change), told);
  const note = h("textarea", at({ name: "note", rows: 3, maxlength: 10000 }));
  const assignee = input("assignee", { maxlength: 100, placeholder: "Nobody" });
  const [buttons, warning, hint] = [h("div.actions"), h("small"), h("div")];
  let shownAssignee;

  const withNote = (state, told) => () =>
    attempt(async () => {
      if (!note.value.trim() && (!state || state === "closed")) {
        note.focus();
        throw new Error(state ? "write the reason for closing first" : "write the note first");
      }
      await post({ state, note: note.value });
      note.value = "";
      return told;
    });
  const assign = submitting(() => post({ assignee: assignee.value }, "The assignee is saved."));
  const controls = h(
    "div.stack",
    h("form.inline", at({ onsubmit: assign }), field("Assignee", assignee), h("button", "Assign")),
    field("Note, or the reason for closing", note),
    buttons,
    warning,
    outcome,
  );

  function show({ state, is_raised, assignee: name }) {
    if (name !== shownAssignee) assignee.value = (shownAssignee = name) ?? "";
    const action = (kind, text, to, told) => h(kind, at({ onclick: withNote(to, told) }), text);
    const isClosed = state === "closed";
    patch(
      buttons,
      action("button", "Add the note", undefined, "The note is added."),
      isClosed
        ? action("button", "Reopen", "open", "The case is open again.")
        : action("button", "Close the case", "closed", "The case is closed."),
      state === "open" &&
        action("button.primary", "Acknowledge", "acknowledged", "The case is acknowledged."),
    );
    patch(
      warning,
      is_raised && !isClosed && "An alert still stands. Only a new one reopens a closed case.",
    );
    controls.hidden = !can("operator");
    const signIn = [h("a", at({ href: signInAddress() }), "Sign in"), " to work on this case."];
    patch(
      hint,
      controls.hidden && empty(session.signed_in ? "Only an operator can change a case." : signIn),
    );
  }

  return { element: card("Handling", controls, hint), show };
}

/** Makes a license or an ignore entry from an unlicensed emitter, and pushes it. */
export function lawfulEmitter(id, refresh) {
  const { outcome, submitting } = actions(refresh);
  const [forms, answers] = [h("div.entries"), h("div.stack")];
  const element = card("If it is lawful", forms, outcome, answers);

  function answerNotice({ sensor, status, errors, warnings }) {
    const remarks = [...errors, ...warnings].map(({ message }) => h("li", message));
    const tone = warnings.length ? "warning" : toneOf(status);
    const told = ANSWERS[status] ?? "applied the change";
    return notice(tone, h("b", sensor), ` ${told}.`, remarks.length > 0 && h("ul", remarks));
  }

  const pushing = (kind) =>
    submitting(async (form) => {
      patch(answers, notice("quiet", "Waiting for the sensors…"));
      form.querySelector("button").disabled = true;
      try {
        const answer = await (await send(`cases/${id}/${kind}`, valuesOf(form))).json();
        patch(answers, answer.outcomes.map(answerNotice));
      } catch (error) {
        patch(answers);
        throw error;
      } finally {
        form.querySelector("button").disabled = false;
      }
    });

  function form(title, kind, action, ...fields) {
    const content = [h("div.fields", fields), h("div.actions", h("button.primary", action))];
    const onsubmit = pushing(kind);
    return h("details", h("summary", title), h("form.stack", at({ onsubmit }), content));
  }

  function build({ emitter }) {
    const halfHz = Math.max(emitter.bandwidth_hz, NARROWEST_IGNORED_HZ) / 2;
    const edge = (hz) => ({ value: plain(measuredFrequency(emitter.frequency_hz + hz)) });
    const needed = (name, more) => input(name, { required: true, ...more });
    forms.append(
      form(
        "Give it a license",
        "license",
        "Push the license",
        field("Id", needed("id", { value: `case-${id}` })),
        field("Emission designator", needed("emission", { placeholder: "11K0F3E" })),
        field("Frequency", needed("frequency", edge(0))),
        field("Holder", input("holder")),
        field("Call sign", input("call_sign")),
        field("Site", input("site")),
      ),
      form(
        "Ignore its frequency",
        "ignore",
        "Push the ignore entry",
        field("From", input("start", edge(-halfHz))),
        field("To", input("stop", edge(halfHz))),
        field("Why", needed("note", { placeholder: "License-free" })),
      ),
      h("small", "The change goes to the sensors that heard it, and closes the case."),
    );
  }

  function show(data) {
    if (data.emitter && !forms.hasChildNodes()) build(data);
    forms.hidden = data.state === "closed";
    const isIdle = forms.hidden && !answers.hasChildNodes();
    element.hidden = !data.emitter || !can("operator") || isIdle;
  }

  return { element, show };
}
