// Asks for a name and a password, unless the URL that the dashboard printed holds the password.

import { send, session } from "../api.js";
import { at, h, patch } from "../dom.js";
import { field } from "../parts.js";
import { actions, nameInput, passwordInput } from "./people-parts.js";

export default function signin({ password, next }) {
  const [name, secret] = [nameInput("username"), passwordInput("current-password")];
  const [hint, nameField] = [h("p.soft"), field("Name", name)];
  const { outcome, attempt, submitting } = actions();
  let hasDrawn = false;

  async function enter(given) {
    await send("session", given);
    location.replace(next?.startsWith("#/") ? next : "#/");
  }

  function hintText() {
    if (session.has_users)
      return session.has_password && "To use the single password, leave the name empty.";
    return session.guards_reading
      ? "This dashboard needs its password."
      : "Changes and evidence need the password at the end of the address " +
          "that the dashboard printed when it started.";
  }

  function draw() {
    patch(hint, hintText());
    nameField.hidden = !session.has_users;
    if (!hasDrawn) requestAnimationFrame(() => (session.has_users ? name : secret).focus());
    hasDrawn = true;
  }

  if (password) attempt(() => enter({ password }));
  const element = h(
    "form.card.stack.signin",
    at({ onsubmit: submitting(() => enter({ name: name.value, password: secret.value })) }),
    h("h1", "Sign in"),
    hint,
    nameField,
    field("Password", secret),
    h("button.primary", "Sign in"),
    outcome,
  );
  return { element, draw };
}
