// Form controls that the views of users and accounts share.

import { at, h, patch } from "../dom.js";
import { sentence } from "../format.js";
import { notice } from "../parts.js";

const SHORTEST_PASSWORD = 12;

export const nameInput = (autocomplete, required = false) =>
  h("input", at({ name: "name", autocomplete, required, autocapitalize: "none", maxlength: 64 }));

export function passwordInput(autocomplete) {
  const rule = autocomplete === "new-password" && {
    minlength: SHORTEST_PASSWORD,
    placeholder: `At least ${SHORTEST_PASSWORD} characters`,
  };
  return h(
    "input",
    at({ type: "password", name: autocomplete, autocomplete, required: true, ...rule }),
  );
}

/** Runs requests, and shows in `outcome` the text that each returns, or its error. */
export function actions(refresh) {
  const outcome = h("div", at({ role: "status" }));

  async function attempt(action) {
    patch(outcome);
    try {
      const told = await action();
      patch(outcome, told && notice("good", told));
    } catch (error) {
      patch(outcome, notice("bad", `${sentence(error.message)}.`));
    }
    refresh?.({});
  }

  const submitting = (action) => (event) => {
    event.preventDefault();
    attempt(() => action(event.target));
  };
  return { outcome, attempt, submitting };
}
