// Lets an admin manage the users, and see whether notifications arrive.

import { get, send, session } from "../api.js";
import { at, h, patch } from "../dom.js";
import { ago, counted, moment, sentence } from "../format.js";
import { button, card, empty, field, heading, link, select } from "../parts.js";
import { actions, nameInput, passwordInput } from "./people-parts.js";

const ROLES = ["viewer", "operator", "admin"].map((role) => [role, sentence(role)]);

function usersCard(change) {
  const [list, editor] = [h("div"), h("div")];
  const { outcome, attempt, submitting } = actions(change);

  function closeEditor() {
    editor.replaceChildren(h("button", at({ onclick: () => edit() }), "Add a user"));
  }

  function finish(...told) {
    closeEditor();
    editor.firstChild.focus();
    return told;
  }

  async function remove({ name }) {
    if (!confirm(`Remove ${name}, with their sessions and tokens?`)) return null;
    await send("users", { name }, "DELETE");
    return finish(h("b", name), " is removed.");
  }

  /** Opens the form for a user, or for a new one. */
  function edit(user) {
    const [name, password] = [nameInput("off", true), passwordInput("new-password")];
    const role = select("Role", ROLES, user?.role ?? "viewer", () => {});
    password.required = !user;

    async function save() {
      const given = { name: user?.name ?? name.value.trim(), role: role.value };
      if (password.value) given.password = password.value;
      await send("users", given, user ? "PATCH" : "POST");
      return finish(h("b", given.name), user ? " is saved." : " is added.");
    }

    const plain = (classes, text, onclick) =>
      h(`button${classes}`, at({ type: "button", onclick }), text);
    editor.replaceChildren(
      h(
        "form.stack.user-form",
        at({ onsubmit: submitting(save) }),
        h("h2", user ? `Edit ${user.name}` : "Add a user"),
        h(
          "div.fields",
          !user && field("Name", name),
          field("Role", role),
          field(user ? "New password, if it is to change" : "Password", password),
        ),
        h(
          "div.actions",
          h("button.primary", user ? "Save" : "Add"),
          plain("", "Cancel", finish),
          user && plain(".danger", "Remove", () => attempt(() => remove(user))),
        ),
      ),
    );
    patch(outcome);
    (user ? role : name).focus();
  }

  function show(users) {
    const row = (user) =>
      h(
        "li",
        h(
          "div",
          h("b", link(user.name, "audit", { actor: user.name })),
          h("p", `${sentence(user.role)} · ${counted(user.tokens, "token")}`),
        ),
        user.name === session.name
          ? button("Your account", "#/account")
          : h("button", at({ "aria-label": `Edit ${user.name}`, onclick: () => edit(user) }), "Edit"),
      );
    const none = "There are no users. Once you add one, reading needs a sign-in too.";
    patch(list, users.length ? h("ul.rows", users.map(row)) : empty(none));
  }

  closeEditor();
  const roles =
    "A viewer reads. An operator also works on cases, reconfigures sensors and fetches " +
    "evidence from them. An admin also manages users.";
  const element = card("Users", h("div.stack", h("p.soft", roles), list, editor, outcome));
  return { element, show };
}

function targetRow({ label, in_use, sent, failing_since, problem, waiting }) {
  const [tone, state] = !in_use
    ? ["quiet", "Not in use"]
    : problem
      ? ["bad", "Failing"]
      : sent
        ? ["good", "Working"]
        : ["quiet", "Untried"];
  const details = [
    !in_use && "No running dashboard has this URL.",
    in_use && problem && `Since ${moment(failing_since)}, ${problem}.`,
    sent && `The last message went out ${ago(sent)}.`,
    waiting > 0 && `${counted(waiting, "notification")} waiting.`,
  ];
  return h(
    "li",
    h("div", h("b", label), h("p", details.filter(Boolean).join(" "))),
    h(`span.badge.${tone}`, state),
  );
}

export default function admin(_state, change) {
  const [users, targetList] = [usersCard(change), h("div.stack")];
  const { outcome, attempt } = actions(change);

  async function test() {
    await send("notifications/test", {});
    return "The test goes out in a few seconds.";
  }

  function draw([listed, { targets }]) {
    users.show(listed.users);
    patch(
      targetList,
      targets.length
        ? h("ul.rows", targets.map(targetRow))
        : empty("Nobody is notified. Start the dashboard with ", h("code", "--notify"), "."),
      targets.some((target) => target.in_use) &&
        h("div", h("button", at({ onclick: () => attempt(test) }), "Send a test")),
    );
  }

  const element = h(
    "div.stack.narrow.people",
    heading("Admin", "Who may sign in, and who is told of new cases and silent sensors."),
    users.element,
    card("Notifications", h("div.stack", targetList, outcome)),
  );
  return { element, draw, load: () => Promise.all([get("users"), get("notifications")]) };
}
