// One vehicle: its figures now, its recent history, its rotors and its events.
"use strict";

// The rows that the monitor keeps, of which it sends only the new ones.
class Rows {
  columns = { t: [] };
  end = 0;

  // Adds the new rows, and drops those that the monitor has dropped. False if there is no change.
  extend({ first, start, end, columns }) {
    const old = start === this.end ? this.columns : { t: [] };
    if (old === this.columns && start === end) return false;
    const blank = (table) => table.t.map(() => null);
    const keys = new Set([...Object.keys(old), ...Object.keys(columns)]);
    const joined = (key) => [...(ownValue(old, key) ?? blank(old)), ...(ownValue(columns, key) ?? blank(columns))];
    this.columns = Object.fromEntries([...keys].map((key) => [key, end > first ? joined(key).slice(first - end) : []]));
    this.end = end;
    return true;
  }
}

// Each is a loss that is named. The demo's rotors count as healthy down to about 91 %.
const DEMO_PERCENTS = [85, 88, 75];

function percentText(...shares) {
  return `${[...new Set(shares.map((each) => Math.round(100 * each)))].join(" to ")} %`;
}

function weakenedText(rotor, effectiveness, own) {
  const result = `Rotor ${rotor} now gives ${percentText(...own.map((each) => each * effectiveness))} of its thrust`;
  return own[0] < 1 ? `${result}: ${percentText(effectiveness)} of the ${percentText(...own)} that its own fault leaves.` : `${result}.`;
}

function repairedText(ownByRotor) {
  const faults = ownByRotor.map((own, i) => (own[0] < 1 ? ` Rotor ${i + 1} keeps its own fault, and gives ${percentText(...own)}.` : ""));
  return `Your changes are undone.${faults.join("")}`;
}

class VehicleView {
  constructor(container, name, layout, isDemo) {
    Object.assign(this, { name, layout, title: name, history: new Rows(), commands: new Rows(), fitted: new Set() });
    this.address = `api/vehicles/${encodeURIComponent(name)}`;
    Object.assign(this, { badge: el("span"), cause: el("h1"), clock: el("p"), advice: el("p", { class: "remark" }) });
    this.verdict = el("div", { class: "verdict" }, this.badge, this.cause, this.clock, this.advice);
    this.kinds = el("div", { class: "kinds" });
    const timeline = layout.kinds.length ? el("div", { class: "timeline" }) : null;
    const track = layout.flies ? new GroundTrack() : null;
    this.readouts = el("div", { class: "readouts" });
    this.airframe = el("div");
    this.candidates = el("div");
    this.variables = el("table");
    this.events = el("table");
    this.incidents = new IncidentList();
    this.offline = el("div");
    const plots = el("div", { class: "plots" });
    container.replaceChildren(
      this.verdict,
      this.readouts,
      pprNote(layout),
      this.kinds,
      this.incidents.node,
      el(
        "div",
        { class: "columns" },
        el("div", { class: "main" }, timeline, plots, this.offline),
        el(
          "div",
          { class: "side" },
          layout.rotors ? panel("Rotors", this.airframe, isDemo ? this.demoControls() : null) : null,
          layout.diagnosis && panel("Fault candidates", this.candidates),
          track?.node,
          panel("Variables", this.variables),
          panel("Events", el("div", { class: "scroll events" }, this.events)),
        ),
      ),
    );
    this.charts = new FlightCharts(plots, layout, true, { timeline, track });
  }

  path() {
    return `${this.address}?known=${this.history.end}&commands=${this.commands.end}`;
  }

  show({ vehicle, trouble }) {
    if (!vehicle) return this.showRecord({ status: "stale", cause: "this vehicle is not known" });
    Object.assign(this, { frame: vehicle.frame, alarms: vehicle.alarms });
    this.incidents.show(vehicle.incidents);
    const marks = vehicle.timeline ?? [];
    const changes = [this.history.extend(vehicle.history), vehicle.commands && this.commands.extend(vehicle.commands)];
    for (const kind of this.layout.kinds) {
      if (kind.index && (kind.index in this.history.columns || kind.index in vehicle.record)) this.fitted.add(kind.name);
    }
    this.showRecord(vehicle.record, vehicle);
    if (changes.includes(true) || !this.charts.plots.length) this.charts.show(this.history.columns, vehicle.interval, marks, this.commands.columns);
    if (!trouble) this.showAdvice(vehicle.record, marks);
    this.showEvents(vehicle.events, marks);
    if (vehicle.hasReliability && !this.askedOffline) this.loadOffline();
  }

  lose() {
    this.showRecord(lostStatus(this.alarms));
  }

  destroy() {
    this.charts.destroy();
    this.offlinePanel?.destroy();
  }

  // Since when the root has been found, what to inspect, and what is not watched.
  showAdvice(record, marks) {
    // Of a silent vehicle, what was wrong before matters more than the silence.
    const kinds = record.status === "idle" ? [] : record.cause_kinds?.split(",") ?? [];
    const skipped = record.status === "stale" && record.ppr == null && kinds[0] === "data" && kinds.length > 1 ? 1 : 0;
    const root = kinds[skipped];
    const lane = marks.filter((mark) => mark.lane === root && mark.end <= record.t);
    const since = lane.reduceRight((from, mark) => (mark.end >= from ? mark.start : from), record.t);
    const unwatched = [...this.kinds.querySelectorAll(".kind.unwatched")].map((tile) => tile.dataset.kind);
    const own = (table, key) => table && Object.hasOwn(table, key) && table[key];
    const inspect = own(own(this.layout.inspectByCause, root), record.cause?.split("; ")[skipped]) || own(this.layout.inspect, root);
    const sentences = [
      !skipped && since < record.t && `Since ${clockText(since)}.`,
      inspect && `Inspect ${inspect}.`,
      unwatched.length && `Not watched: ${unwatched.join(", ")}.`,
    ];
    setText(this.advice, sentences.filter(Boolean).join(" "));
  }

  showRecord(record, vehicle = {}) {
    const { overall, findings = {} } = vehicle;
    this.verdict.className = `verdict ${setVehicleBadge(this.badge, record.status, vehicle.ready)}`;
    setText(this.cause, vehicle.not_ready ?? (vehicle.ready ? "Nothing found against a take-off" : record.cause ?? (record.status === "ok" ? "All within bands" : "")));
    const isSilent = record.status === "stale" && record.ppr == null;
    const now = [typeof record.mode === "string" && record.mode, vehicle.ready != null && record.cause, `t = ${clockText(record.t)}`];
    setText(this.clock, isSilent ? ageText(vehicle) : now.filter(Boolean).join(" · "));
    if (this.layout.kinds.length) this.kinds.replaceChildren(...kindTiles(this.layout, record, findings, this.fitted));
    if (isSilent) setText(this.advice, "");
    this.charts.container.closest(".columns").classList.toggle("outdated", isSilent);
    const figures = [
      ["overall PPR", share(overall)],
      ...(this.layout.kinds.length ? [["system PPR", share(record.ppr)]] : []),
      [this.layout.kinds.length ? "system forecast" : "forecast", share(record.forecast)],
      ["time to limit", timeToLimit(this.layout, record)],
      ...this.layout.headlines.filter(({ key }) => record[key] != null).map((each) => [each.text, quantity(record[each.key], each), intervalText(each, record)]),
      ...(this.askedOffline ? [["mission reliability", reliabilityText(record.mission_reliability)]] : []),
    ];
    this.readouts.replaceChildren(...figures.map(([label, text, more]) => el("div", {}, el("span", {}, label), el("strong", {}, text), more && el("small", {}, more))));
    if (this.layout.diagnosis) {
      const table = candidatesTable(this.layout.diagnosis, record);
      const none = el("p", { class: "dim" }, `None of the ${this.layout.diagnosis.faults.length} declared faults is named.`);
      this.candidates.replaceChildren(...(table ? [table, candidatesNote()] : [none]));
    }
    if (this.layout.rotors) {
      const unknown = el("p", { class: "dim" }, "Not graded: on the ground, or their commands or layout are unknown.");
      this.airframe.replaceChildren(drawAirframe(this.layout, record, this.frame) ?? unknown);
    }
    const cells = (tag, name, ...numbers) => el("tr", {}, el(tag, {}, name), ...numbers.map((each) => el(tag, { class: "number" }, each)));
    this.variables.replaceChildren(
      cells("th", "", "estimate", "σ", "PPR"),
      ...this.layout.variables.map((each) =>
        cells("td", each.name, valueText(each, record[`est_${each.name}`]), valueText(each, record[`std_${each.name}`]), share(record[`ppr_${each.name}`])),
      ),
    );
  }

  // The autopilot's modes and messages go among the incidents' events, by their times.
  showEvents(events, marks) {
    const fromAutopilot = marks.filter((mark) => mark.lane === MODE_LANE || mark.lane === MESSAGE_LANE);
    const state = JSON.stringify([...events, ...fromAutopilot].map(({ t, event, status, cause, text }) => [t, event, status, cause, text]));
    if (state === this.eventState) return;
    this.eventState = state;
    const row = (attributes, t, ...content) => el("tr", attributes, el("td", { class: "when" }, clockText(t)), el("td", { class: "wide" }, ...content));
    const autopilotRow = (mark) => row({ class: "autopilot" }, mark.t, el("span", { class: "dim" }, mark.lane.slice(1)), " ", mark.text);
    const rows = [];
    for (const event of events.reverse()) {
      while (fromAutopilot.at(-1)?.t > event.t) rows.push(autopilotRow(fromAutopilot.pop()));
      const mark = event.event === "closed" ? el("span", { class: "badge idle closed" }, "closed") : badge(event.status);
      rows.push(row(event.at == null ? {} : { title: new Date(Date.now() + 1000 * event.at).toLocaleString() }, event.t, mark, " ", event.cause));
    }
    rows.push(...fromAutopilot.reverse().map(autopilotRow));
    this.events.replaceChildren(...(rows.length ? rows : [el("tr", {}, el("td", { class: "dim" }, "None so far."))]));
  }

  async loadOffline() {
    this.askedOffline = true;
    try {
      this.offlinePanel = new OfflinePanel(this.offline, (await ask(`${this.address}/reliability`)).reliability);
    } catch {
      this.askedOffline = false;
    }
  }

  demoControls() {
    const note = el("p", { class: "dim", role: "status" }, "Demo: weaken a rotor, and see it found.");
    const option = (value, text) => el("option", { value }, text);
    const level = el("select", { "aria-label": "Thrust left" }, ...DEMO_PERCENTS.map((each) => option(each / 100, `to ${each} %`)));
    // `describe` is given the range of effectiveness that each rotor's own faults leave it.
    const send = async (rotors, effectiveness, describe) => {
      try {
        const own = [];
        for (const rotor of rotors) own.push((await ask(`${this.address}/rotors`, { rotor, effectiveness })).own_effectiveness);
        setText(note, describe(own));
      } catch (error) {
        setText(note, `That failed: ${error.message}`);
      }
    };
    const weaken = (rotor) => () => {
      const effectiveness = Number(level.value);
      send([rotor], effectiveness, ([own]) => weakenedText(rotor, effectiveness, own));
    };
    const rotors = [1, 2, 3, 4];
    return el(
      "div",
      { class: "demo" },
      note,
      ...rotors.map((rotor) => el("button", { "aria-label": `Weaken rotor ${rotor}`, onclick: weaken(rotor) }, String(rotor))),
      level,
      el("button", { onclick: () => send(rotors, 1, repairedText) }, "Repair"),
    );
  }
}
