// The form that selects results to download as CSV.

import { query } from "../api.js";
import { at, h } from "../dom.js";
import { sentence, words } from "../format.js";
import { field, heading, link, select } from "../parts.js";

const VERDICTS = ["violation", "compliant", "inconclusive", "no_signal"];

export default function exportView({ license, sensor }) {
  const choice = { license, sensor };
  const download = h("a.button.primary", "Download CSV");
  const choose = (changes) =>
    (download.href = `api/results.csv${query(Object.assign(choice, changes))}`);
  const text = (name) => {
    const oninput = (event) => choose({ [name]: event.target.value.trim() });
    return h("input", at({ value: choice[name], placeholder: "All", oninput }));
  };
  const time = (name) => {
    const oninput = ({ target }) =>
      choose({ [name]: target.value && new Date(target.value).toISOString() });
    return h("input", at({ type: "datetime-local", oninput }));
  };
  const verdicts = [["", "All"], ...VERDICTS.map((name) => [name, sentence(words(name))])];
  choose({});
  const element = h(
    "div.stack.narrow",
    heading("Export", "A row for each result, newest first, with times in UTC."),
    h(
      "section.card.stack",
      h(
        "div.fields",
        field("License", text("license")),
        field("Sensor", text("sensor")),
        field("From", time("since")),
        field("Until", time("until")),
        field(
          "Verdict",
          select("Verdict", verdicts, "", (verdict) => choose({ verdict })),
        ),
      ),
      h("div.actions", download),
    ),
    h(
      "p.soft",
      "For a printable report, open ",
      link("a violation", "licenses", { verdict: "violation" }),
      " and choose Report.",
    ),
  );
  return { element };
}
