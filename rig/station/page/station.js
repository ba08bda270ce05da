// The slots. All state is the server's, so reloading the page loses nothing.
import { WORDS, api, element, links, when } from "./dom.js";
import { showShift } from "./shift.js";

const NEXT = {
  idle: "Put a unit in the jig and scan it.",
  pass: "Take the unit out and scan the next.",
  fail: "Set this unit aside for repair, and scan the next.",
  error: "The unit is not judged. Fix the cause or call an engineer, then scan it again.",
  aborted: "The unit is not judged. Scan it again to start over.",
};
const WIRE_COLOURS = { RA: "#8b949e", LA: "#000000", LL: "#c01621", V: "#7a4a1d", RL: "#0b7a35" };
const SOCKETS = ["COMMON", "TAP", "DIRECT", "10K", "1M"];
const TRACE_COLOURS = ["#1459b8", "#d1670a", "#0b7a35"];
const MOST_CAUSES = 2;
const SCAN_LASTS_MS = 1000; // an Enter this soon after a character is a scanner's
const LEAST_TRACE_SPAN_MV = 0.2; // so that a flat line's noise does not fill its lane
const POLL_MS = 250;
const SHIFT_POLL_MS = 10000;

const operator = document.querySelector("#operator");
const slots = [];
const onShift = () => location.hash === "#shift";

// One slot's card on the page.
class Slot {
  constructor(number) {
    this.number = number;
    this.root = document.querySelector("#slot").content.firstElementChild.cloneNode(true);
    this.state = {};
    this.part("controls").addEventListener("submit", (event) => {
      event.preventDefault();
      const serial = this.part("scan").value;
      this.part("scan").value = "";
      if (serial.trim()) this.start(serial);
    });
    this.part("stop").addEventListener("click", () => this.send("stop", {}));
    for (const [name, answer] of [["confirm"], ["relabel"], ["yes", "yes"], ["no", "no"]]) {
      this.part(name).addEventListener("click", () => this.answer(answer ?? this.part("answer").value));
      this.part(name).addEventListener("keydown", (event) => this.ignoreScanner(event));
    }
    // A form with two fields and no submit button does not submit on Enter by itself.
    this.part("scan").addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.part("controls").requestSubmit();
    });
    this.part("answer").addEventListener("keydown", (event) => {
      if (event.key === "Enter") this.answer(this.part("answer").value);
    });
    document.querySelector("#slots").append(this.root);
  }

  answer(answer) {
    this.send("confirm", { id: this.state.prompt?.id, answer });
  }

  // A scan meant for another slot must not answer this one's prompt with its Enter.
  ignoreScanner(event) {
    if (event.key.length === 1 && event.key !== " ") {
      this.typedAt = event.timeStamp;
      freeSlot()?.part("scan").focus();
    } else if (event.timeStamp - this.typedAt < SCAN_LASTS_MS) {
      event.preventDefault();
    } else if (event.key === "Enter" && this.state.prompt?.relabels) {
      event.preventDefault(); // nor must habit give a unit a new label
    }
  }

  part(name) {
    return this.root.querySelector(`.${name}`);
  }

  get busy() {
    return !(this.state.state in WORDS);
  }

  async start(serial, port) {
    const last = this.state.started_s;
    const error = await this.send("start", { serial, port, operator: operator.value.trim() });
    const buttons = (error?.choices ?? []).map((choice) => this.portButton(serial, choice));
    this.part("choices").replaceChildren(...buttons);
    // The last unit's verdict must not be taken for that of a scan that was refused.
    if (error) this.refusedAfter = last;
    this.show(this.state);
  }

  portButton(serial, { port, label, mac }) {
    const unit = label || mac.slice(-4);
    const text = unit ? `${port} · ${unit}` : port;
    return element("button", text, { onclick: () => this.start(serial, port) });
  }

  // Returns the error if the station refuses, having shown it.
  async send(action, body) {
    this.part("refusal").textContent = "";
    try {
      this.show(await api(`slots/${this.number}/${action}`, body));
    } catch (error) {
      this.part("refusal").textContent = error.message;
      return error;
    }
  }

  show(latest) {
    const before = this.state;
    if (latest.started_s < before.started_s) return; // an answer that was overtaken
    this.state = latest;
    const stale = !this.busy && this.refusedAfter && this.refusedAfter === latest.started_s;
    const state = stale ? { name: latest.name, state: "idle" } : latest;
    this.root.dataset.state = state.state;
    this.showParts(state);
    this.showTexts(state);
    this.root.querySelector("progress").value = (state.done ?? 0) / (state.steps || 1);
    this.showResult(state);
    if (this.busy) drawTrace(this.part("trace"), state.trace ?? {});
    if (state.prompt && state.prompt.id !== before.prompt?.id) this.showNewPrompt(state.prompt);
  }

  // Neither Yes nor No takes the focus, so that habit cannot answer a question.
  showNewPrompt(prompt) {
    drawWiring(this.part("wiring"), prompt.wiring);
    this.part("answer").value = "";
    this.part("picture").replaceChildren();
    if (prompt.has_picture) {
      const src = `api/slots/${this.number}/picture?prompt=${prompt.id}`;
      this.part("picture").append(element("img", "", { src, alt: "The picture for this step" }));
    }
    if (isTyping() || prompt.relabels) return;
    if (prompt.answer === "done") this.part("confirm").focus();
    if (prompt.answer === "text") this.part("answer").focus();
  }

  showParts(state) {
    const { busy } = this;
    const asksYesOrNo = state.prompt?.answer === "yes-or-no";
    const visible = {
      verdict: !busy,
      result: !busy,
      scan: !busy,
      working: busy,
      stop: busy,
      retest: state.earlier,
      trace: busy && !state.prompt,
      prompt: state.prompt,
      picture: state.prompt?.has_picture,
      answer: state.prompt?.answer === "text",
      yes: asksYesOrNo,
      no: asksYesOrNo,
      confirm: state.prompt && !state.prompt.relabels && !asksYesOrNo,
      relabel: state.prompt?.relabels,
    };
    for (const [name, shown] of Object.entries(visible)) this.part(name).hidden = !shown;
    this.part("wiring").toggleAttribute("hidden", Boolean(state.prompt?.has_picture));
  }

  showTexts(state) {
    const { earlier } = state;
    const texts = {
      name: state.name,
      serial: state.serial,
      word: WORDS[state.state],
      next: NEXT[state.state],
      retest: "",
      step: state.step,
      left: "",
      limits: state.limits && `Limits: ${state.limits}`,
      instruction: state.prompt?.text,
      problem: state.prompt?.problem,
    };
    if (earlier) texts.retest = `Retest. Last time: ${WORDS[earlier.verdict]}, ${when(earlier.started_s)}.`;
    if (state.stopping) texts.step = "Stopping";
    if (state.left_s && !state.prompt) texts.left = `${state.left_s} s left`;
    for (const [name, text = ""] of Object.entries(texts)) {
      // Only what has changed, or a screen reader would say it again at every poll.
      if (this.part(name).textContent !== text) this.part(name).textContent = text;
    }
    this.part("retest").title = earlier?.cause ?? "";
  }

  showResult(state) {
    const { causes = [], notes = [], warning } = state;
    const lines = [...causes.slice(0, MOST_CAUSES), ...notes, warning].filter((line) => line);
    const building = !this.busy && state.links?.record && !state.published;
    const key = JSON.stringify([lines, state.links, building]);
    if (key === this.shown) return;
    this.shown = key;
    this.part("causes").replaceChildren(...lines.map((line) => element("li", line)));
    this.part("links").replaceChildren(...links(state.links));
    if (building) this.part("links").append("Building the report…");
  }
}

function isTyping() {
  const active = document.activeElement;
  return active === operator || (active.matches(".scan, .answer") && active.value !== "");
}

// A scanner only types, so a scan field must have the focus whenever one is free.
function keepFocus() {
  const active = document.activeElement;
  if (onShift() || (active.matches("input, .confirm, .relabel, .yes, .no, .choices *") && active.offsetParent)) return;
  freeSlot()?.part("scan").focus();
}

// The slot that has been free longest, if any is.
function freeSlot() {
  const free = slots.filter((slot) => !slot.busy);
  return free.sort((a, b) => (a.state.started_s ?? 0) - (b.state.started_s ?? 0))[0];
}

function drawTrace(canvas, leads) {
  canvas.width = canvas.clientWidth; // which also clears it
  canvas.height = canvas.clientHeight;
  const { width, height } = canvas;
  const pen = canvas.getContext("2d");
  const lane = height / Object.keys(leads).length;
  pen.font = "14px system-ui";
  pen.lineWidth = 2;
  Object.entries(leads).forEach(([lead, mv], at) => {
    const low = Math.min(...mv);
    const high = Math.max(...mv);
    const scale = (0.7 * lane) / Math.max(high - low, LEAST_TRACE_SPAN_MV);
    const x = (sample) => (sample * width) / (mv.length - 1);
    const y = (value) => (at + 0.58) * lane - (value - (low + high) / 2) * scale;
    pen.strokeStyle = pen.fillStyle = TRACE_COLOURS[at % TRACE_COLOURS.length];
    pen.beginPath();
    mv.forEach((value, sample) => pen.lineTo(x(sample), y(value)));
    pen.stroke();
    pen.fillText(`${lead}  ${(high - low).toPrecision(3)} mVpp`, 6, at * lane + 15);
  });
}

function drawWiring(svg, wiring) {
  const shape = (tag, attributes, text = "") => {
    const made = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    svg.append(made);
  };
  const y = (row) => 20 + 37 * row;
  svg.replaceChildren();
  Object.entries(wiring).forEach(([wire, socket], row) => {
    let path = "h40"; // a loose end
    if (socket) {
      const socketY = y(SOCKETS.indexOf(socket));
      path = `C170 ${y(row)} 200 ${socketY} 320 ${socketY}`;
    }
    const thickness = socket === "COMMON" ? 3 : 7;
    shape("path", { d: `M50 ${y(row)} ${path}`, fill: "none", stroke: WIRE_COLOURS[wire], "stroke-width": thickness });
    shape("text", { x: 10, y: y(row) + 5, "font-weight": "bold" }, wire);
    if (!socket) shape("text", { x: 96, y: y(row) + 5 }, "not connected");
    shape("circle", { cx: 320, cy: y(row), r: 9, fill: "white", stroke: "black", "stroke-width": 3 });
    shape("text", { x: 336, y: y(row) + 5, "font-weight": "bold" }, SOCKETS[row]);
  });
}

async function poll() {
  try {
    const answer = await api("slots");
    document.querySelector("#plan").textContent = `ECG test station: ${answer.plan}`;
    document.querySelector("#simulated").hidden = !answer.simulated;
    document.querySelector("#offline").hidden = true;
    answer.slots.forEach((state, number) => {
      slots[number] ??= new Slot(number);
      slots[number].show(state);
    });
    keepFocus();
  } catch {
    document.querySelector("#offline").hidden = false;
  }
  setTimeout(poll, POLL_MS);
}

function showView() {
  document.querySelector("#slots").hidden = onShift();
  document.querySelector("#shift-view").hidden = !onShift();
  const current = onShift() ? "#shift" : "#test";
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === current ? "page" : null;
  if (!onShift()) return;
  document.querySelector("#look-up input").focus();
  showShift();
}

operator.value = localStorage.getItem("operator") ?? "";
operator.addEventListener("change", () => {
  localStorage.setItem("operator", operator.value);
  operator.blur();
});
addEventListener("hashchange", showView);
setInterval(() => {
  if (onShift()) showShift();
}, SHIFT_POLL_MS);
showView();
poll();
