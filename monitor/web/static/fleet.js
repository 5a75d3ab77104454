// Every vehicle, worst first.
"use strict";

const SPARK_POINTS = 30;
const MOST_ROWS = 1000;
const byName = new Intl.Collator(undefined, { numeric: true }).compare;

// In tenths, so that rows do not change places with every flicker.
function roughHealth(vehicle) {
  return Math.round(10 * (vehicle.overall ?? 1));
}

// One that is not ready comes between the warnings and those that are ok.
function rank(vehicle) {
  return vehicle.ready === false ? WORST_FIRST.indexOf("warning") + 0.5 : WORST_FIRST.indexOf(vehicle.status);
}

function worstFirst(a, b) {
  return rank(a) - rank(b) || roughHealth(a) - roughHealth(b) || byName(a.name, b.name);
}

function sparkPath(percents) {
  const start = SPARK_POINTS - percents.length;
  const point = (value, i) => `${percents[i - 1] == null ? "M" : "L"}${4 * (start + i) + 2} ${2 + (100 - value) / 5}h0.1`;
  return percents.map((value, i) => (value == null ? "" : point(value, i))).join("");
}

class FleetRow {
  constructor(name, layout) {
    const cell = (kind) => el("span", { class: kind });
    Object.assign(this, { layout, badge: el("span"), overall: cell("number"), system: cell("number system") });
    Object.assign(this, { limit: cell("number limit"), cause: el("span"), incidents: el("span"), spark: svg("path") });
    this.headlines = layout.headlines.map(() => cell("number headline"));
    this.node = el(
      "a",
      { href: `#${encodeURIComponent(name)}`, onclick: () => keep("openedRow", { name }) },
      this.badge,
      el("span", { class: "name" }, name),
      this.overall,
      this.system,
      svg("svg", { class: "spark", viewBox: "0 0 120 24", "aria-hidden": "true" }, this.spark),
      this.limit,
      ...this.headlines,
      el("span", { class: "cause" }, this.cause, this.incidents),
    );
  }

  show(vehicle) {
    const asShown = (key, value) => (/^(ppr|overall)/.test(key) ? share(value) : key === "age" ? duration(value) : value);
    const state = JSON.stringify(vehicle, asShown);
    if (state === this.state) return;
    this.state = state;
    this.node.className = `row ${setVehicleBadge(this.badge, vehicle.status, vehicle.ready)}`;
    setText(this.overall, share(vehicle.overall));
    setText(this.system, share(vehicle.ppr));
    setText(this.limit, timeToLimit(this.layout, vehicle));
    this.layout.headlines.forEach((each, i) => setText(this.headlines[i], vehicle[each.key] == null ? "" : quantity(vehicle[each.key], each)));
    const silence = vehicle.status === "stale" && vehicle.age > 1 ? ` (${ageText(vehicle)})` : "";
    setText(this.cause, `${vehicle.not_ready ?? vehicle.cause ?? ""}${silence}`);
    const open = vehicle.open_incidents ?? [];
    this.incidents.className = open.length ? `open-incidents ${open[0].status}` : "";
    this.incidents.title = open.map((each) => each.text).join("; ");
    setText(this.incidents, open.length ? openCountText(open.length) : "");
    this.spark.setAttribute("d", sparkPath(vehicle.spark));
  }
}

class FleetView {
  constructor(container, layout) {
    Object.assign(this, { layout, rows: new Map(), vehicles: [], shownKeys: new Set(), title: "fleet" });
    const { only = null, query = "" } = kept("fleetFilter");
    this.only = only;
    this.tiles = WORST_FIRST.map((status) => {
      const count = el("strong");
      const node = el("button", { class: `tile ${status}`, onclick: () => this.toggle(status) }, count, badge(status));
      return { status, count, node };
    });
    this.search = el("input", { type: "search", placeholder: "Find a vehicle, status or cause", "aria-label": "Find", value: query, oninput: () => this.filter() });
    this.list = el("div", { class: "rows unmeasured" });
    this.note = el("p", { class: "dim" });
    const heading = (text, kind) => el("span", { class: kind }, text);
    this.headlines = layout.headlines.map((each) => heading(each.text, "number headline"));
    container.replaceChildren(
      el("div", { class: "tiles" }, ...this.tiles.map((tile) => tile.node), this.search),
      el(
        "div",
        { class: "panel fleet" },
        el(
          "div",
          { class: "row heading" },
          heading("status", ""),
          heading("vehicle", "name"),
          heading("PPR", "number"),
          heading("system", "number system"),
          heading("trend", "spark"),
          heading("to limit", "number limit"),
          ...this.headlines,
          heading("cause", "cause"),
        ),
        this.list,
        this.note,
      ),
      pprNote(layout),
    );
  }

  path() {
    return "api/fleet";
  }

  show(answer) {
    this.vehicles = answer.vehicles.sort(worstFirst);
    const [{ headlines }, table] = [this.layout, this.list.parentNode];
    for (const { key } of headlines) if (this.vehicles.some((vehicle) => vehicle[key] != null)) this.shownKeys.add(key);
    table.classList.toggle("with-headlines", this.shownKeys.size > 0);
    table.style.setProperty("--headlines", this.shownKeys.size);
    this.draw();
    if (this.hasShown) return this.list.classList.remove("unmeasured");
    this.hasShown = true;
    if (document.activeElement === document.body) this.rows.get(kept("openedRow").name)?.node.focus({ preventScroll: true });
    keep("openedRow", {});
  }

  // Nothing is known to be ok without data.
  lose() {
    this.vehicles = this.vehicles.map(({ name, spark, alarms, open_incidents }) => ({ name, spark, alarms, open_incidents, ...lostStatus(alarms) }));
    this.draw();
  }

  destroy() {}

  toggle(status) {
    this.only = this.only === status ? null : status;
    this.filter();
  }

  filter() {
    keep("fleetFilter", { only: this.only, query: this.search.value });
    this.draw();
  }

  draw() {
    for (const { status, count, node } of this.tiles) {
      const total = this.vehicles.filter((each) => each.status === status).length;
      setText(count, String(total));
      node.classList.toggle("none", !total);
      node.setAttribute("aria-pressed", this.only === status);
    }
    const matches = vehicleMatcher(this.search.value);
    const found = this.vehicles.filter((each) => (!this.only || each.status === this.only) && matches(each));
    const rows = new Map(found.slice(0, MOST_ROWS).map((each) => [each.name, this.rows.get(each.name) ?? new FleetRow(each.name, this.layout)]));
    for (const [name, row] of this.rows) if (!rows.has(name)) row.node.remove();
    let next = this.list.firstChild;
    for (const vehicle of found.slice(0, MOST_ROWS)) {
      const row = rows.get(vehicle.name);
      row.show(vehicle);
      // An element that is moved loses the focus, so the others move around that row.
      if (row.node === next || row.node === document.activeElement) next = row.node.nextSibling;
      else this.list.insertBefore(row.node, next);
    }
    this.rows = rows;
    // A figure that no vehicle has gets no column.
    for (const { headlines } of [this, ...rows.values()]) {
      headlines.forEach((cell, i) => cell.toggleAttribute("hidden", !this.shownKeys.has(this.layout.headlines[i].key)));
    }
    const beyond = found.length > MOST_ROWS ? `The worst ${MOST_ROWS} of ${found.length} are shown.` : "";
    setText(this.note, found.length ? beyond : this.vehicles.length ? "No vehicle matches." : "No vehicle has sent samples yet.");
  }
}
