// What only an aircraft has: a tile for each kind, and plots of its motors, battery and sensors.
"use strict";

function fixed(decimals, unit = "") {
  return (_, y) => (y == null ? "–" : `${y.toFixed(decimals)}${unit}`);
}

function commandChart(names, commands) {
  const isSignal = names[0].startsWith("motor");
  const motor = (name, i) => rotorLine(name.replace(/\d+$/, " $&"), i + 1, { width: 1.2, dash: [], value: fixed(2) });
  return {
    title: isSignal ? "Motor commands" : "Motor commands (N)",
    kinds: ["thrust", "rotor", "oscillation", "fall"],
    height: 170,
    series: names.map(motor),
    range: (_, low, high) => (isSignal ? [-0.02, 1.08] : [0, 1.15 * (high || 1)]),
    data: () => [commands().t, ...names.map((name) => commands()[name])],
  };
}

function marginChart(column) {
  return {
    title: "Margins",
    kinds: ["thrust"],
    height: 130,
    series: [line("thrust of the busiest motor", "ink"), line("control authority", "accent", { dash: [5, 4] })],
    range: () => [-0.02, 1.08],
    data: () => [column("t"), column("thrust_margin"), column("control_margin")],
  };
}

function voltageChart(column) {
  return {
    title: "Battery (V)",
    kinds: ["battery"],
    height: 150,
    small: true,
    series: [line("under load", "ink", { value: fixed(2, " V") }), line("resting, estimated", "accent", { dash: [5, 4], value: fixed(2, " V") })],
    range: (_, low, high) => [0.98 * low, 1.02 * high],
    data: () => [column("t"), column("battery_voltage"), column("battery_resting_voltage")],
  };
}

function timeLeftChart(column) {
  const beside = (side) => {
    const spread = column("std_battery_time_left");
    return column("battery_time_left").map((y, i) => (y == null ? null : Math.max(y + side * (spread[i] ?? 0), 0)));
  };
  return {
    title: "Battery time left, with its spread (s)",
    kinds: ["battery"],
    height: 150,
    small: true,
    series: [edge(), edge(), line("left", "ink", { value: (_, y) => duration(y) })],
    bands: [{ series: [2, 1], fill: `${colour("accent")}40` }],
    range: (_, low, high) => [0, 1.1 * (high || 1)],
    data: () => [column("t"), beside(-1), beside(1), beside(0)],
  };
}

function currentChart(column) {
  return {
    title: "Current (A)",
    kinds: ["battery", "compass"],
    height: 120,
    series: [line("current", "ink", { value: fixed(1, " A") })],
    data: () => [column("t"), column("current")],
  };
}

function vibrationChart(layout, column) {
  const [good, limit] = layout.vibration;
  const levels = ["warning", "critical"].map((name) => [limit - layout[name] * (limit - good), name, name]);
  return {
    title: "Vibration, on ArduPilot's scale",
    kinds: ["vibration"],
    height: 150,
    series: [line("level", "ink", { value: fixed(1) })],
    range: (_, low, high) => [0, 1.15 * Math.max(high, levels[0][0])],
    levels,
    data: () => [column("t"), column("vibration_level")],
  };
}

function clippingChart(column) {
  return {
    title: "Clipped accelerometer samples, in all",
    kinds: ["vibration"],
    height: 120,
    series: [line("clipped", "ink", { value: fixed(0) })],
    data: () => [column("t"), column("clipped")],
  };
}

function ratioChart(names, column) {
  return {
    title: "The autopilot's test ratios",
    kinds: ["compass", "navigation", "vibration"],
    height: 170,
    series: names.map((name, i) => rotorLine(name, i + 1, { value: fixed(2) })),
    range: (_, low, high) => [0, 1.15 * Math.max(high, 1)],
    levels: [[1, "warning", "gate"]],
    data: () => [column("t"), ...names.map((name) => column(`${name}_ratio`))],
  };
}

// Those that there are data for. `commands` gives a table, which may have times of its own.
function aircraftCharts(layout, has, column, commands) {
  let rotors = layout.rotors;
  while (rotors && !has(`eta${rotors}`)) rotors--;
  const motors = layout.commands.filter((name) => commands()[name]);
  const ratios = ["compass", "velocity", "position", "height"].filter((name) => has(`${name}_ratio`));
  return [
    has("battery_voltage") && voltageChart(column),
    has("battery_time_left") && timeLeftChart(column),
    has("battery_voltage") && column("current").some((amps) => amps > 0) && currentChart(column),
    rotors && rotorChart(layout, column, rotors),
    motors.length && commandChart(motors, commands),
    has("thrust_margin") && marginChart(column),
    has("vibration_level") && vibrationChart(layout, column),
    column("clipped").some((count) => count > 0) && clippingChart(column),
    ratios.length && ratioChart(ratios, column),
  ].filter(Boolean);
}

// A kind's figures now, as a few words.
function kindFigures(kind, record) {
  const given = (key, text) => (record[key] == null ? null : text(record[key]));
  const forecast = record[kind.index.replace("ppr", "forecast")];
  const index = kind.index.startsWith("ppr")
    ? given(kind.index, (ppr) => `PPR ${share(ppr)}${forecast != null && share(forecast) !== share(ppr) ? ` → ${share(forecast)}` : ""}`)
    : given(kind.index, (margin) => `margin ${share(margin)}`);
  const spread = given("std_battery_time_left", (seconds) => ` ± ${duration(seconds)}`) ?? "";
  const more = {
    thrust: [given("control_margin", (margin) => `control ${share(margin)}`)],
    battery: [given("battery_voltage", (volts) => `${volts.toFixed(1)} V`), given("battery_time_left", (left) => `${duration(left)}${spread} left`)],
    vibration: [given("vibration_level", (level) => `level ${level.toFixed(0)}`)],
  };
  return [index, ...(more[kind.name] ?? [])].filter(Boolean).join(" · ");
}

// The state of a kind with no finding, the word on its badge, and why.
function quietState(layout, kind, record) {
  if (record[kind.index] != null && record.status !== "idle") return ["ok", "ok"];
  if (record.status === "idle") return ["idle", "idle"];
  const isFull = Object.keys(record).some((key) => /^(est_|ppr_(?!rotors))/.test(key));
  if (!isFull && record.status === "stale") return ["stale", "no data"];
  if (!isFull && layout.compact) return ["idle", "not sent", "records are compact"];
  return ["unwatched", "not watched", kind.lack];
}

// They keep their places, so that the eye can learn them. Any other kind comes with its finding.
function kindTiles(layout, record, findings) {
  const found = new Map(Object.entries(findings));
  const others = [...found.keys()].filter((name) => !layout.kinds.some((kind) => kind.name === name));
  return [...layout.kinds, ...others.map((name) => ({ name, index: `ppr_${name}` }))].map((kind) => {
    const [status, text] = found.get(kind.name) ?? [];
    const [state, word, why] = status ? [status, status] : quietState(layout, kind, record);
    const isRoot = found.size > 1 && record.cause_kinds.split(",")[0] === kind.name;
    return el(
      "div",
      { class: `kind ${state}${isRoot ? " root" : ""}`, "data-kind": kind.name },
      el("h2", {}, kind.name, isRoot ? el("em", {}, " root cause") : null),
      el("span", { class: `badge ${state}` }, word),
      el("p", {}, text),
      el("p", { class: "dim" }, kindFigures(kind, record) || why),
    );
  });
}
