// The rotors on a drawing of the airframe, seen from above with the nose up.
"use strict";

const STANDARD_FRAMES = { 4: "quad-x", 6: "hexa-x", 8: "octo-x" };
// An estimate with a larger standard deviation does not show a rotor to be sound.
const LARGEST_STD = 0.15;

function rotorPlaces(layout, frame, count) {
  const name = layout.frame ?? frame ?? STANDARD_FRAMES[count] ?? "";
  const written = Object.hasOwn(layout.frames, name) ? layout.frames[name] : name;
  const places = [...written.matchAll(/(-?[\d.]+)(ccw|cw)/g)].map(([, degrees, spin]) => ({
    bearing: (Number(degrees) * Math.PI) / 180,
    clockwise: spin === "cw",
  }));
  // Of two rotors on one arm, the second is drawn nearer the hub.
  const near = (a, b) => Math.cos(a.bearing - b.bearing) > Math.cos(0.35);
  return places.map((place, i) => ({ ...place, inner: places.slice(0, i).some((other) => near(place, other)) }));
}

function rotorState(layout, record, number) {
  const ppr = record[`ppr_eta${number}`];
  if (ppr == null) return "idle";
  // A gust can lower an estimate for a moment. The PPR moves only for a confirmed loss.
  if (ppr > layout.unconfirmed.ppr && record[`eta${number}`] < Math.min(layout.unconfirmed.under, layout.rotorBand[1])) return "unproved";
  if (ppr < layout.warning || record.weak_rotor === number) return ppr < layout.critical ? "critical" : "warning";
  return record[`std_eta${number}`] > LARGEST_STD ? "idle" : "ok";
}

function drawRotor(layout, record, number, place, radius) {
  const eta = record[`eta${number}`];
  const state = rotorState(layout, record, number);
  const isWeak = state === "warning" || state === "critical";
  const size = radius / 36;
  const arc = `${100 * Math.min(Math.max(eta ?? 0, 0), 1)} 100`;
  const flag = isWeak ? "weak" : state === "unproved" ? state : null;
  const twoSigma = 2 * (record[`std_eta${number}`] ?? 0);
  const uncertainty = eta != null && twoSigma >= 0.005 ? `± ${twoSigma.toFixed(2)}` : null;
  const label = `rotor ${number}: ${eta == null ? "not graded" : [share(eta), flag, uncertainty].filter(Boolean).join(", ")}`;
  return svg(
    "g",
    { class: `rotor ${state}`, transform: `translate(${place.x} ${place.y}) scale(${size})`, role: "img", "aria-label": label },
    svg("circle", { class: "disc", r: 34 }),
    svg("circle", { class: "gauge", r: 34, pathLength: 100, "stroke-dasharray": arc, transform: "rotate(-90)" }),
    svg("text", { class: "name", y: -17 }, `${number} ${place.clockwise ? "↻" : "↺"}`),
    svg("text", { class: "eta", y: uncertainty ? 1 : 5 }, share(eta)),
    uncertainty ? svg("text", { class: "uncertainty", y: 11 }, uncertainty) : null,
    flag ? svg("text", { class: "flag", y: isWeak ? 22 : 20 }, isWeak ? "WEAK" : flag) : null,
  );
}

// Null if the layout is not known.
function drawAirframe(layout, record, frame) {
  let count = layout.rotors;
  while (count && record[`eta${count}`] == null) count--;
  const places = rotorPlaces(layout, frame, count);
  if (!places.length) return null;
  const radius = places.some((place) => place.inner) ? 25 : places.length > 8 ? 22 : places.length > 4 ? 31 : 40;
  for (const place of places) {
    const reach = (places.length > 4 ? 122 : 126) - radius - (place.inner ? 2 * radius + 3 : 0);
    [place.x, place.y] = [reach * Math.sin(place.bearing), -reach * Math.cos(place.bearing)];
  }
  return svg(
    "svg",
    { class: "airframe", viewBox: "-130 -130 260 260" },
    ...places.map((place) => svg("line", { class: "arm", x2: place.x, y2: place.y })),
    svg("path", { class: "hub", d: "M0 -19 L13 -4 L13 14 L-13 14 L-13 -4 Z" }),
    svg("path", { class: "nose", d: "M0 -11 L6 3 L0 0 L-6 3 Z" }),
    ...places.map((place, i) => drawRotor(layout, record, i + 1, place, radius)),
  );
}
