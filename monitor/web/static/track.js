// The path over the ground, north up and coloured by status. It needs no map.
"use strict";

const [TRACK_WIDTH, TRACK_HEIGHT, TRACK_MARGIN] = [320, 250, 26];
// In metres, so that the jitter of a hover does not pass for a journey.
const LEAST_TRACK_SPAN = 10;

function roundLength(most) {
  const decade = 10 ** Math.floor(Math.log10(most));
  return decade * [5, 2, 1].find((step) => step * decade <= most * 1.000001);
}

class GroundTrack {
  constructor() {
    this.drawing = svg("svg", { class: "track", viewBox: `0 0 ${TRACK_WIDTH} ${TRACK_HEIGHT}`, role: "img" });
    this.key = el("p", { class: "dim key" });
    this.node = panel("Ground track, as the autopilot estimated it", this.drawing, this.key);
    this.node.hidden = true;
    this.pointer = svg("circle", { class: "pointer", r: 5, visibility: "hidden" });
  }

  // Rows at rest are left out, since a position is often far off until the estimator has settled.
  show(columns, lastName) {
    const { t, north, east, status_code: codes } = (this.columns = columns);
    const rows = north && east ? [...t.keys()].filter((i) => north[i] != null && east[i] != null && STATUSES[codes[i]] !== "idle") : [];
    this.node.hidden = !rows.length;
    if (!rows.length) return;
    const [[south, top], [west, right]] = [north, east].map((values) =>
      rows.reduce(([low, high], i) => [Math.min(low, values[i]), Math.max(high, values[i])], [Infinity, -Infinity]),
    );
    const fit = (room, span) => (room - 2 * TRACK_MARGIN) / Math.max(span, LEAST_TRACK_SPAN);
    const scale = Math.min(fit(TRACK_WIDTH, right - west), fit(TRACK_HEIGHT, top - south));
    this.place = (i) => [TRACK_WIDTH / 2 + scale * (east[i] - (west + right) / 2), TRACK_HEIGHT / 2 - scale * (north[i] - (south + top) / 2)];
    const at = (i) => this.place(i).map((each) => each.toFixed(1)).join(" ");

    const paths = new Map();
    rows.forEach((i, n) => {
      const [status, isJoined] = [STATUSES[codes[i]], rows[n - 1] === i - 1];
      const move = isJoined && codes[i - 1] === codes[i] ? "" : `M${at(isJoined ? i - 1 : i)}`;
      paths.set(status, `${paths.get(status) ?? ""}${move}L${at(i)}`);
    });
    const worstLast = WORST_FIRST.filter((status) => paths.has(status)).reverse();
    const metres = roundLength(TRACK_WIDTH / 3 / scale);
    const alarm = rows.find((i) => ["warning", "critical"].includes(STATUSES[codes[i]]));
    const spots = [
      ["start", "○", rows[0]],
      ["first alarm", "△", alarm],
      [lastName, "□", rows.at(-1)],
    ].filter(([, , i]) => i != null);
    const shapes = { "○": "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0 -10 0", "△": "M0 -7L6 4H-6Z", "□": "M-4 -4H4V4H-4Z" };
    this.drawing.setAttribute("aria-label", `Ground track, ${Math.round(right - west)} m by ${Math.round(top - south)} m: ${worstLast.join(", ")}`);
    this.drawing.replaceChildren(
      ...worstLast.map((status) => svg("path", { class: `leg ${status}`, d: paths.get(status) })),
      ...spots.map(([, shape, i]) => svg("path", { class: "spot", d: shapes[shape], transform: `translate(${at(i)})` })),
      svg("path", { class: "rule", d: `M6 ${TRACK_HEIGHT - 10}v4h${metres * scale}v-4` }),
      svg("text", { x: 12 + metres * scale, y: TRACK_HEIGHT - 4 }, metres < 1000 ? `${metres} m` : `${metres / 1000} km`),
      svg("text", { x: TRACK_WIDTH - 24, y: 12 }, "N ↑"),
      this.pointer,
    );
    this.key.replaceChildren(
      ...worstLast.map((status) => el("span", { class: `swatch ${status}` }, status)),
      ...spots.map(([name, shape]) => el("span", {}, `${shape} ${name}`)),
    );
  }

  // Marks where it was at a time of the plots, or nowhere for null.
  point(time) {
    const i = time == null || this.node.hidden ? -1 : this.columns.t.findLastIndex((t) => t <= time);
    const isPlaced = i >= 0 && this.columns.north[i] != null;
    const [cx, cy] = isPlaced ? this.place(i) : [0, 0];
    filled(this.pointer, { cx, cy, visibility: isPlaced ? "visible" : "hidden" }, []);
  }
}
