// Builds elements and words. Text only ever becomes text nodes, never markup.
"use strict";

const STATUSES = ["ok", "warning", "critical", "stale", "idle"];
const WORST_FIRST = ["critical", "stale", "warning", "ok", "idle"];

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child != null));
  return node;
}

function el(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

function setBadge(node, status) {
  const known = STATUSES.includes(status) ? status : "stale";
  node.className = `badge ${known}`;
  setText(node, known);
  return node;
}

function badge(status) {
  return setBadge(el("span"), status);
}

// On the ground, whether it is ready takes the place of `idle`. Returns the badge's class.
function setVehicleBadge(node, status, ready) {
  if (ready == null) return setBadge(node, status).textContent;
  const kind = ready ? "ready" : "not-ready";
  node.className = `badge ${kind}`;
  setText(node, kind.replace("-", " "));
  return kind;
}

// What a page shows in place of a status that it can no longer vouch for.
function lostStatus(alarms) {
  return { status: "stale", cause: ["no connection", alarms].filter(Boolean).join("; ") };
}

function ageText({ age, age_is_of_incident: isOfIncident }) {
  return age == null ? "" : `last ${isOfIncident ? "incident" : "heard"} ${duration(age)} ago`;
}

function pprNote(layout) {
  const scale = `PPR, the profust performance reliability, grades health from 1 (well within limits) to 0 (failed). Under ${layout.warning} is a warning, and under ${layout.critical} is critical.`;
  const parts = " The overall PPR is that of the worst check; the system PPR grades only how well the variables keep to their bands.";
  return el("p", { class: "dim ppr-note" }, scale, layout.kinds.length ? parts : null);
}

function panel(heading, ...children) {
  return el("div", { class: "panel" }, el("h2", {}, heading), ...children);
}

// Rounded down, so that a figure under a threshold never reads as the threshold.
function share(value) {
  return value == null ? "–" : (Math.floor(value * 100 + 0.2) / 100).toFixed(2);
}

// The unit that suits so many seconds, and its length.
function timeUnit(seconds) {
  return [["d", 86400], ["h", 3600], ["min", 60]].find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
}

function duration(seconds) {
  if (seconds == null) return "–";
  const [unit, size] = timeUnit(seconds);
  return `${Math.round(seconds / size)} ${unit}`;
}

// A user's key may be one that every object has, such as `constructor`.
function ownValue(object, key) {
  return Object.hasOwn(object, key) ? object[key] : undefined;
}

// A value as its output or plot declares it. With no `decimals` it has four significant digits.
function quantity(value, { unit, decimals }) {
  if (value == null) return "–";
  if (unit === "s" && decimals != null) return duration(value);
  const digits = decimals == null ? String(Number(value.toPrecision(4))) : value.toFixed(decimals);
  return unit ? `${digits} ${unit}` : digits;
}

// The ends of an output's interval, of which a record may lack the upper one.
function intervalText(output, record) {
  const [low, high] = (output.interval ?? []).map((key) => ownValue(record, key));
  if (low == null) return null;
  return high == null ? `at least ${quantity(low, output)}` : `${quantity(low, output)} to ${quantity(high, output)}`;
}

function timeToLimit(layout, record) {
  const times = layout.limitKeys.map((key) => record[key]).filter((each) => each != null);
  if (!times.length) return "–";
  return Math.min(...times) === 0 ? "reached" : duration(Math.max(Math.min(...times), 1));
}

// A vehicle's clock is seconds since it started, or else Unix time.
function clockText(t, decimals = 1) {
  if (t == null) return "–";
  if (t < 1e9) return `${t.toFixed(decimals)} s`;
  return new Date(t * 1000).toISOString().slice(0, decimals ? 21 : 19).replace("T", " ");
}

function colour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
