// The shift's yield, its recent runs, and one unit's history.
import { WORDS, api, element, links, when } from "./dom.js";

const field = document.querySelector("#look-up input");
const title = document.querySelector("#runs-title");
let serial = "";

document.querySelector("#look-up").addEventListener("submit", (event) => {
  event.preventDefault();
  serial = field.value.trim();
  field.select();
  showShift();
});

export async function showShift() {
  try {
    const asked = serial;
    const shift = await api("shift");
    let runs = shift.recent;
    if (asked) runs = (await api(`history?serial=${encodeURIComponent(asked)}`)).runs;
    if (asked !== serial) return; // another unit was scanned meanwhile
    const figures = {
      "First-pass yield, 8 h": withUnit(shift.first_pass_pct, 1, "%"),
      Units: shift.units,
      Retests: shift.retests,
      "Errors and stops": shift.errors,
      Cycle: withUnit(shift.cycle_s, 0, "s"),
    };
    document.querySelector("#figures").replaceChildren(...Object.entries(figures).map(figure));
    title.textContent = runsTitle(asked, runs);
    document.querySelector("#runs").replaceChildren(...runs.map(row));
  } catch (error) {
    title.textContent = error.message;
  }
}

function withUnit(value, decimals, unit) {
  if (value === null) return "–";
  return `${value.toFixed(decimals)} ${unit}`;
}

function runsTitle(asked, runs) {
  if (!asked) return "Recent runs";
  if (!runs.length) return `No runs of ${asked}`;
  return `History of ${asked}`;
}

function figure([name, value]) {
  const box = element("div");
  box.append(element("dt", name), element("dd", value));
  return box;
}

function row(run) {
  const line = element("tr");
  const files = element("td");
  files.append(...links(run.links));
  const verdict = element("td", WORDS[run.verdict], { className: run.verdict });
  line.append(element("td", when(run.started_s)), element("td", run.serial), verdict, element("td", run.cause));
  line.append(element("td", `Limits ${run.limits}`), files);
  return line;
}
