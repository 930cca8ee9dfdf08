// Asks for the password, unless the URL that the dashboard printed contains it.

import { send, session } from "../api.js";
import { at, h, patch } from "../dom.js";
import { sentence } from "../format.js";
import { field, notice } from "../parts.js";

export default function signin({ password, next }) {
  const input = h(
    "input",
    at({ type: "password", autocomplete: "current-password", required: true }),
  );
  const [hint, outcome] = [h("p.soft"), h("div")];

  async function enter(given) {
    try {
      await send("session", { password: given });
      location.replace(next?.startsWith("#/") ? next : "#/");
    } catch (error) {
      patch(outcome, notice("bad", `${sentence(error.message)}.`));
    }
  }

  function onsubmit(event) {
    event.preventDefault();
    enter(input.value);
  }

  function draw() {
    const generatedHint =
      "Changes and evidence need the password at the end of the address " +
      "that the dashboard printed when it started.";
    patch(hint, session.guards_reading ? "This dashboard needs its password." : generatedHint);
  }

  if (password) enter(password);
  const submit = h("button.primary", "Sign in");
  const element = h(
    "form.card.stack.signin",
    at({ onsubmit }),
    h("h1", "Sign in"),
    hint,
    field("Password", input),
    submit,
    outcome,
  );
  return { element, draw };
}
