// The signed-in user's own password and API tokens.

import { get, send, session } from "../api.js";
import { at, h, patch } from "../dom.js";
import { moment } from "../format.js";
import { empty, field, heading } from "../parts.js";
import { actions, passwordInput } from "./people-parts.js";

function passwordCard(change) {
  const { outcome, submitting } = actions(change);
  const current = passwordInput("current-password");
  const [wanted, repeated] = [passwordInput("new-password"), passwordInput("new-password")];

  async function save(form) {
    if (wanted.value !== repeated.value) throw new Error("the two new passwords differ");
    await send("account/password", { current: current.value, password: wanted.value });
    form.reset();
    return "Your password is changed.";
  }

  return h(
    "form.card.stack",
    at({ onsubmit: submitting(save) }),
    h("h2", "Password"),
    h("p.soft", "A new password signs you out elsewhere, and revokes your tokens."),
    field("Current password", current),
    h("div.fields", field("New password", wanted), field("New password again", repeated)),
    h("div.actions", h("button.primary", "Change password")),
    outcome,
  );
}

export default function account(_state, change) {
  const [head, list] = [h("div"), h("div")];
  const label = h("input", at({ name: "label", required: true, maxlength: 100 }));
  const { outcome, attempt, submitting } = actions(change);

  async function make(form) {
    const { token } = await (await send("account/tokens", { label: label.value })).json();
    form.reset();
    return ["Copy the token now. It is not shown again.", h("code.token", token)];
  }

  async function revoke(token) {
    await send("account/tokens", { id: token.id }, "DELETE");
    label.focus();
    return ["The token ", h("b", token.label), " is revoked."];
  }

  function draw({ tokens }) {
    const row = (token) =>
      h(
        "li",
        h("div", h("b", token.label), h("p", `Made ${moment(token.created)}`)),
        h(
          "button.danger",
          at({ "aria-label": `Revoke ${token.label}`, onclick: () => attempt(() => revoke(token)) }),
          "Revoke",
        ),
      );
    patch(head, heading(session.name, `Your role is ${session.role}.`));
    patch(list, tokens.length ? h("ul.rows", tokens.map(row)) : empty("You have no tokens."));
  }

  const element = h(
    "div.stack.narrow.people",
    head,
    h(
      "form.card.stack",
      at({ onsubmit: submitting(make) }),
      h("h2", "API tokens"),
      h("p.soft", "A program that sends a token as Bearer acts with your name and role."),
      list,
      h("div.one-line", field("What a new token is for", label), h("button", "Make token")),
      outcome,
    ),
    passwordCard(change),
  );
  return { element, draw, load: () => get("account/tokens") };
}
