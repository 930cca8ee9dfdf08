// A license's alerts, and the recordings that its sensor saved with them.

import { canOrMaySignIn, send, session, signInAddress } from "../api.js";
import { asText, at, h, patch } from "../dom.js";
import { moment } from "../format.js";
import { badge, empty, notice } from "../parts.js";
import { selfTest } from "./case-parts.js";

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", at({ href, download: name })).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function evidenceCard(license) {
  const element = h("section.card");
  let sensor, alerts, replaced, listed, problem, isBusy;

  async function ask(evidence, use) {
    if (!session.signed_in) return location.assign(signInAddress());
    [isBusy, problem] = [true, null];
    draw();
    try {
      await use(await send("evidence", { sensor, evidence }));
    } catch (error) {
      problem = error.message;
    }
    isBusy = false;
    draw();
  }

  const action = (text, onclick) =>
    canOrMaySignIn("operator") && h("button", at({ disabled: isBusy, onclick }), text);
  const download = (id) =>
    action("Download", () =>
      ask(id, async (answer) => save(await answer.blob(), `${sensor}-${asText(id)}.zip`)),
    );
  const list = () =>
    ask(null, async (answer) => {
      const files = (await answer.json()).files.filter((file) => file.license === license);
      listed = [...new Map(files.map((file) => [file.name.split("/")[0], file.time]))];
    });

  const evidenceOf = (id, time) =>
    replaced.some((each) => each.evidence === id && each.time === time)
      ? h("small", "Lost in a restore")
      : download(id);

  function draw() {
    const alertRow = ({ state, time, evidence, confirmation }) =>
      h(
        "li.alert",
        h("div", badge(state), " ", moment(time), state === "raised" && selfTest({ confirmation })),
        state === "raised" && evidence && evidenceOf(evidence, time),
      );
    const itemRow = ([id, time]) => h("li", h("div", "Recorded ", moment(time)), download(id));
    patch(
      element,
      h("div.between", h("h2", "Alerts and evidence"), action("Ask the sensor", list)),
      alerts.length ? h("ul.rows", alerts.map(alertRow)) : empty("No alert has been received."),
      listed &&
        (listed.length
          ? h("ul.rows", listed.map(itemRow))
          : empty("The sensor holds no evidence for this license.")),
      isBusy && notice("quiet", "Fetching from the sensor…"),
      problem && notice("bad", problem),
    );
  }

  function show(newSensor, newAlerts, newReplaced) {
    if (newSensor !== sensor) listed = null;
    [sensor, alerts, replaced] = [newSensor, newAlerts, newReplaced];
    draw();
  }

  return { element, show };
}
