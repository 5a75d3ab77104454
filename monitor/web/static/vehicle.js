// One vehicle: its figures now, its recent history, its rotors and its events.
"use strict";

class VehicleView {
  constructor(container, name, layout, isDemo) {
    Object.assign(this, { name, layout, title: name, columns: { t: [] }, end: 0 });
    this.address = `api/vehicles/${encodeURIComponent(name)}`;
    Object.assign(this, { badge: el("span"), cause: el("h1"), clock: el("p") });
    this.verdict = el("div", { class: "verdict" }, this.badge, this.cause, this.clock);
    this.readouts = el("div", { class: "readouts" });
    this.airframe = el("div");
    this.variables = el("table");
    this.events = el("table");
    this.offline = el("div");
    const plots = el("div", { class: "plots" });
    container.replaceChildren(
      this.verdict,
      this.readouts,
      el(
        "div",
        { class: "columns" },
        el("div", {}, plots, this.offline),
        el(
          "div",
          { class: "side" },
          layout.rotors ? panel("Rotors", this.airframe, isDemo ? this.demoControls() : null) : null,
          panel("Variables", this.variables),
          panel("Events", el("div", { class: "scroll events" }, this.events)),
        ),
      ),
    );
    this.charts = new FlightCharts(plots, layout, true);
  }

  path() {
    return `${this.address}?known=${this.end}`;
  }

  show({ vehicle }) {
    if (!vehicle) return this.showRecord({ status: "stale", cause: "this vehicle is not known" });
    this.frame = vehicle.frame;
    this.showRecord(vehicle.record, vehicle.age);
    if (this.extend(vehicle.history) || !this.charts.plots.length) this.charts.show(this.columns, vehicle.interval);
    this.showEvents(vehicle.events);
    if (vehicle.hasReliability && !this.askedOffline) this.loadOffline();
  }

  lose() {
    this.showRecord({ status: "stale", cause: "no connection" });
  }

  destroy() {
    this.charts.destroy();
    this.offlinePanel?.destroy();
  }

  // Adds the new rows, and drops those that the monitor has dropped. False if there is no change.
  extend({ first, start, end, columns }) {
    const old = start === this.end ? this.columns : { t: [] };
    if (old === this.columns && start === end) return false;
    const blank = (table) => table.t.map(() => null);
    const keys = new Set([...Object.keys(old), ...Object.keys(columns)]);
    const joined = (key) => [...(old[key] ?? blank(old)), ...(columns[key] ?? blank(columns))];
    this.columns = Object.fromEntries([...keys].map((key) => [key, end > first ? joined(key).slice(first - end) : []]));
    this.end = end;
    return true;
  }

  showRecord(record, age) {
    this.verdict.className = `verdict ${setBadge(this.badge, record.status).textContent}`;
    setText(this.cause, record.cause ?? "All within bands");
    const isSilent = record.status === "stale" && record.ppr == null;
    setText(this.clock, isSilent ? (age ? `Last heard ${duration(age)} ago` : "") : `t = ${clockText(record.t)}`);
    this.charts.container.classList.toggle("outdated", isSilent);
    const figures = [
      ["system PPR", share(record.ppr)],
      ["forecast", share(record.forecast)],
      ["time to limit", timeToLimit(record)],
      ...(this.layout.rotors ? [["worst rotor's PPR", share(record.ppr_rotors)], ["thrust margin", share(record.thrust_margin)]] : []),
      ...(this.askedOffline ? [["mission reliability", reliabilityText(record.mission_reliability)]] : []),
    ];
    this.readouts.replaceChildren(...figures.map(([label, text]) => el("div", {}, el("span", {}, label), el("strong", {}, text))));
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

  showEvents(events) {
    const state = JSON.stringify(events.map(({ t, status, cause }) => [t, status, cause]));
    if (state === this.eventState) return;
    this.eventState = state;
    const row = (event) =>
      el(
        "tr",
        { title: new Date(Date.now() + 1000 * event.at).toLocaleString() },
        el("td", { class: "when" }, clockText(event.t)),
        el("td", { class: "wide" }, badge(event.status), " ", event.cause),
      );
    this.events.replaceChildren(...events.reverse().map(row));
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
    const said = el("p", { class: "dim", role: "status" }, "Demo: weaken a rotor, and see it found.");
    const option = (value, text) => el("option", { value }, text);
    const level = el("select", { "aria-label": "Thrust left" }, ...[85, 92, 75].map((each) => option(each / 100, `to ${each} %`)));
    const send = async (rotors, effectiveness, text) => {
      try {
        for (const rotor of rotors) await ask(`${this.address}/rotors`, { rotor, effectiveness });
        setText(said, text);
      } catch (error) {
        setText(said, `That failed: ${error.message}`);
      }
    };
    const weaken = (rotor) => () => send([rotor], Number(level.value), `Rotor ${rotor} now gives ${Math.round(100 * level.value)} % of its thrust.`);
    const rotors = [1, 2, 3, 4];
    return el(
      "div",
      { class: "demo" },
      said,
      ...rotors.map((rotor) => el("button", { "aria-label": `Weaken rotor ${rotor}`, onclick: weaken(rotor) }, String(rotor))),
      level,
      el("button", { onclick: () => send(rotors, 1, "Your changes are undone.") }, "Repair"),
    );
  }
}
