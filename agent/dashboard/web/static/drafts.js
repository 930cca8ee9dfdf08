// Keeps the edits that have not been pushed, so that leaving the editor does not lose them.

import { counted } from "./format.js";
import { link, notice } from "./parts.js";

const drafts = new Map(); // by sensor

/** Returns a sensor's edited `licenses` and `classes`: by name, the changed keys or null. */
export function draftOf(sensor) {
  if (!drafts.has(sensor)) drafts.set(sensor, { licenses: new Map(), classes: new Map() });
  return drafts.get(sensor);
}

const unpushed = () =>
  [...drafts]
    .map(([sensor, { licenses, classes }]) => [sensor, licenses.size + classes.size])
    .filter(([, changes]) => changes > 0);

/** Reminds of the edits for every sensor but the one whose editor is open. */
export function draftNotices(openSensor) {
  return unpushed()
    .filter(([sensor]) => sensor !== openSensor)
    .map(([sensor, changes]) =>
      notice(
        "warning",
        `You have not pushed ${counted(changes, "change")} to ${sensor}. `,
        link("Back to the editor", "configure", { sensor }),
      ),
    );
}

addEventListener("beforeunload", (event) => {
  if (unpushed().length) event.preventDefault();
});
