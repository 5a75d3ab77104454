// Lanes of status, flight modes, the autopilot's messages and findings, on the plots' time axis.
"use strict";

const [STATUS_LANE, MODE_LANE, MESSAGE_LANE] = [",status", ",mode", ",message"];
const LANE_NAMES = new Map([[STATUS_LANE, "status"], [MODE_LANE, "mode"], [MESSAGE_LANE, "messages"]]);
const LANE_HEIGHT = 24;
const MOST_LANES = 16;

// The findings' lanes are in the order in which they began.
function lanesOf(marks) {
  const lanes = new Set(marks.map((mark) => mark.lane));
  const autopilots = [MODE_LANE, MESSAGE_LANE].filter((lane) => lanes.delete(lane));
  return [STATUS_LANE, ...autopilots, ...lanes].slice(0, MOST_LANES);
}

function statusMarks({ t, status_code: codes }) {
  const marks = [];
  for (let start = 0, end = 1; codes && start < t.length; start = end++) {
    while (end < t.length && codes[end] === codes[start]) end++;
    const status = STATUSES[codes[start]];
    if (status) marks.push({ lane: STATUS_LANE, start: t[start], end: t[Math.min(end, t.length - 1)], status, text: status });
  }
  return marks;
}

function drawMark(plot, mark, place, tones) {
  const { ctx, bbox } = plot;
  const px = devicePixelRatio;
  const left = Math.max(plot.valToPos(mark.start, "x", true), bbox.left);
  const right = Math.min(plot.valToPos(mark.end, "x", true), bbox.left + bbox.width);
  if (right < left) return;
  const middle = plot.valToPos(place + 0.5, "y", true);
  if (mark.lane === MESSAGE_LANE) {
    ctx.fillStyle = tones.accent;
    ctx.beginPath();
    for (const [x, y] of [[0, -6], [4, 0], [0, 6], [-4, 0]]) ctx.lineTo(left + x * px, middle + y * px);
    return ctx.fill();
  }
  // Only a failure is solid, so that it stands out with no colour too.
  const [tone, isSolid] = [tones[mark.status] ?? tones.accent, mark.status === "critical"];
  const [top, height, width] = [middle - 9 * px, 18 * px, Math.max(right - left, 1.5 * px)];
  ctx.fillStyle = isSolid ? tone : `${tone}${["warning", "stale"].includes(mark.status) ? "70" : "30"}`;
  ctx.fillRect(left, top, width, height);
  if (mark.lane === MODE_LANE) {
    ctx.fillStyle = tone;
    ctx.fillRect(left, top, px, height);
  }
  const [room, needed] = [width - 8 * px, ctx.measureText(mark.text).width];
  const letters = Math.floor((mark.text.length * room) / needed) - 2;
  if (needed > room && letters < 5) return;
  ctx.fillStyle = isSolid ? tones.page : tones.ink;
  ctx.fillText(needed > room ? `${mark.text.slice(0, letters)}…` : mark.text, left + 4 * px, middle + px / 2);
}

// What the lanes hold at a time. A message counts if it is within `reach` seconds.
function marksText(marks, t, reach) {
  const isThere = (mark) => (mark.lane === MESSAGE_LANE ? Math.abs(mark.start - t) <= reach : mark.start <= t && t < mark.end);
  return marks.filter(isThere).map((mark) => (mark.lane === MESSAGE_LANE ? `“${mark.text}”` : mark.text)).join(" · ");
}

function timelineChart(column, marks) {
  const lanes = lanesOf(marks());
  const hint = "Point at a time to read it.";
  const caption = el("p", { class: "caption dim" }, hint);
  return {
    title: "Timeline",
    height: LANE_HEIGHT * lanes.length + 44,
    lanes,
    caption,
    series: [edge()],
    range: () => [0, lanes.length],
    yAxis: {
      splits: () => lanes.map((_, place) => place + 0.5),
      values: () => lanes.map((lane) => LANE_NAMES.get(lane) ?? lane),
      grid: { show: false },
      ticks: { show: false },
    },
    data: () => [column("t"), column("status_code")],
    draw(plot) {
      const tones = Object.fromEntries([...STATUSES, "accent", "ink", "page", "panel"].map((name) => [name, colour(name)]));
      plot.ctx.save();
      Object.assign(plot.ctx, { font: `${11 * devicePixelRatio}px system-ui, sans-serif`, textAlign: "left", textBaseline: "middle" });
      for (const mark of [...statusMarks({ t: column("t"), status_code: column("status_code") }), ...marks()]) {
        if (lanes.includes(mark.lane)) drawMark(plot, mark, lanes.indexOf(mark.lane), tones);
      }
      // A mode or a finding is not known to have lasted through a gap in the data.
      const t = column("t");
      column("status_code").forEach((code, i) => {
        if (code == null && i + 1 < t.length) fillSpan(plot, t[i], t[i + 1], plot.bbox.top, plot.bbox.height, `${tones.panel}d8`);
      });
      plot.ctx.restore();
    },
    point(plot, t, ownTime) {
      const reach = plot.posToVal(6, "x") - plot.posToVal(0, "x");
      setText(caption, t == null ? hint : `${clockText(ownTime)}  ${marksText(marks(), t, reach)}`);
      caption.classList.toggle("dim", t == null);
    },
  };
}
