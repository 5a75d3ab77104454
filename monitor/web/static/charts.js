// The time plots of one vehicle, for the dashboard and the report alike.
"use strict";

const DASHES = [[], [7, 3], [2, 3], [9, 3, 2, 3]];
const SERIES_COLOURS = 8;
const LIVE_ROWS = 150;
const STRAY_ROWS = 25; // over which a line's distance from 0 is averaged
const STRAY_HYSTERESIS = 2; // a line gives way only to one whose mean square is so many times its own
const FAN_REACH = 2.5; // the axis shows an interval up to so many times the usual value
// In CSS pixels: what fits between the margins of A4 and of Letter. The style scales it to others.
const PRINT_WIDTH = 670;

// A canvas keeps the colours and the width that it was drawn with, so these draw theirs anew.
const redrawers = new Set();

function isPrinting() {
  return document.documentElement.classList.contains("printing");
}

// The print styles do not yet apply at `beforeprint`, so a class gives their colours.
function setPrinting(isOn) {
  document.documentElement.classList.toggle("printing", isOn);
  for (const redraw of redrawers) redraw();
}

addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => setPrinting(isPrinting()));

function plotWidth(holder) {
  return isPrinting() ? PRINT_WIDTH : holder.clientWidth;
}

function axis(more) {
  const line = { stroke: colour("grid"), width: 1 };
  return { stroke: colour("dim"), grid: line, ticks: line, font: "11px system-ui, sans-serif", ...more };
}

function line(label, name, more = {}) {
  return { label, stroke: colour(name), width: 1.6, points: { show: false }, value: (_, y) => share(y), ...more };
}

function seriesColour(number) {
  return `series${1 + ((number - 1) % SERIES_COLOURS)}`;
}

function numberedLine(label, number, more = {}) {
  return line(label, seriesColour(number), { dash: DASHES[(number - 1) % 4], ...more });
}

// A series that only bounds a shaded band.
function edge() {
  return { label: "", class: "edge", stroke: "transparent", width: 0, points: { show: false } };
}

function displayUnit(variable) {
  return variable.angle ? { scale: 180 / Math.PI, unit: "°" } : { scale: 1, unit: variable.unit };
}

// With as many decimals as the band's width calls for.
function valueText(variable, value) {
  if (value == null) return "–";
  const { scale, unit } = displayUnit(variable);
  const [low, goodLow, goodHigh, high] = variable.corners;
  const width = Math.max(low == null ? 0 : goodLow - low, high == null ? 0 : high - goodHigh);
  const decimals = Math.min(Math.max(1 - Math.floor(Math.log10((width || 1) * scale / 2)), 0), 12);
  const digits = (value * scale).toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
  return `${digits}${variable.angle || !unit ? "" : " "}${unit}`;
}

function usualStep(t) {
  const stride = Math.ceil(t.length / 200);
  const steps = [];
  for (let i = 1; i < t.length; i += stride) steps.push(t[i] - t[i - 1]);
  return steps.sort((a, b) => a - b)[steps.length >> 1] || 0.2;
}

// An empty row in each gap, so that no line is drawn where there was no data.
function withGaps(columns, step) {
  const opened = Object.fromEntries(Object.keys(columns).map((key) => [key, []]));
  columns.t.forEach((t, i) => {
    const isGap = i > 0 && t - columns.t[i - 1] > 5 * step;
    for (const key in opened) {
      if (isGap) opened[key].push(key === "t" ? columns.t[i - 1] + step : null);
      opened[key].push(columns[key][i]);
    }
  });
  return opened;
}

function fillSpan(plot, from, to, top, height, style) {
  const left = Math.max(plot.valToPos(from, "x", true), plot.bbox.left);
  const right = Math.min(plot.valToPos(to, "x", true), plot.bbox.left + plot.bbox.width);
  if (right < left) return;
  plot.ctx.fillStyle = style;
  plot.ctx.fillRect(left, top, Math.max(right - left, 1), height);
}

// Alarms shade the plot. A strip along its top says which, by its height as well as its colour.
function shadeStatus(plot, columns, hasBands) {
  const { t, status_code: codes } = columns;
  if (!codes) return;
  const styles = STATUSES.map(colour);
  for (let start = 0, end = 1; start < t.length; start = end++) {
    while (end < t.length && codes[end] === codes[start]) end++;
    const code = codes[start];
    if (![1, 2, 3].includes(code)) continue;
    const until = t[Math.min(end, t.length - 1)];
    if (!hasBands) fillSpan(plot, t[start], until, plot.bbox.top, plot.bbox.height, `${styles[code]}17`);
    fillSpan(plot, t[start], until, plot.bbox.top, (code === 2 ? 6 : 2) * devicePixelRatio, styles[code]);
  }
}

function drawLevels(plot, levels) {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.font = `${10 * devicePixelRatio}px system-ui, sans-serif`;
  ctx.textAlign = "left";
  ctx.textBaseline = "top";
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([3 * devicePixelRatio, 4 * devicePixelRatio]);
  for (const [value, name, label] of levels) {
    const y = Math.round(plot.valToPos(value, "y", true));
    if (y < bbox.top) continue;
    ctx.strokeStyle = ctx.fillStyle = `${colour(name)}b0`;
    ctx.beginPath();
    ctx.moveTo(bbox.left, y);
    ctx.lineTo(bbox.left + bbox.width, y);
    ctx.stroke();
    ctx.fillText(label, bbox.left + 4 * devicePixelRatio, y + 2 * devicePixelRatio);
  }
  ctx.restore();
}

function pprChart(layout, has, column, ahead) {
  const series = [line("system", "ink", { width: 2 }), line("as forecast", "accent", { dash: [5, 4] })];
  const others = layout.kinds.filter((kind) => kind.ppr && kind.ppr !== "ppr");
  const drawn = others.filter((kind) => has(kind.ppr));
  for (const kind of drawn) {
    const place = others.indexOf(kind);
    series.push(line(kind.name, seriesColour(place + 1), { width: 1.3, dash: place < SERIES_COLOURS ? [] : [2, 3] }));
  }
  // The overall PPR always lies on another line, so it is drawn wide and pale beneath them.
  const overall = layout.plotsOverall && drawn.length && has("ppr_overall") ? ["ppr_overall"] : [];
  if (overall.length) series.unshift(line("overall", "dim", { width: 6, stroke: `${colour("dim")}50` }));
  return {
    title: "PPR, and its forecast",
    height: 190,
    // A forecast's times may fall between the records', and leave holes in each other's rows.
    series: series.map((each) => ({ ...each, value: (plot, y, k, i) => share(y === undefined ? plot.data[k][i - 1] : y) })),
    range: () => [-0.02, 1.08],
    levels: [[layout.warning, "warning", "warning"], [layout.critical, "critical", "critical"]],
    data() {
      const t = column("t");
      const tables = [[t, column("ppr")], [t.map((each) => +(each + ahead()).toFixed(4)), column("forecast")]];
      const table = (key) => [t, column(key)];
      return uPlot.join([...overall.map(table), ...tables, ...drawn.map((kind) => table(kind.ppr))]);
    },
  };
}

function rotorChart(layout, column, count) {
  const numbers = Array.from({ length: count }, (_, i) => i + 1);
  const bound = (side) => {
    const [etas, stds] = ["eta", "std_eta"].map((key) => numbers.map((i) => column(`${key}${i}`)));
    return column("t").map((_, row) => {
      const k = etas.reduce((least, eta, i) => ((eta[row] ?? 9) < (etas[least][row] ?? 9) ? i : least), 0);
      return etas[k][row] == null ? null : Math.min(Math.max(etas[k][row] + 2 * side * stds[k][row], 0), 1.05);
    });
  };
  return {
    title: "Rotor effectiveness, with ± 2σ of the lowest",
    kinds: [layout.rotorKind],
    height: 190,
    series: [edge(), edge(), ...numbers.map((i) => numberedLine(`η${i}`, i))],
    bands: [{ series: [2, 1], fill: `${colour("dim")}30` }],
    range: (_, low, high) => [Math.min(low, layout.rotorBand[0]) - 0.08, Math.max(high, 1) + 0.06],
    levels: [[layout.rotorBand[1], "dim", "good"], [layout.rotorBand[0], "critical", "limit"]],
    data: () => [column("t"), bound(-1), bound(1), ...numbers.map((i) => column(`eta${i}`))],
  };
}

// A plot that a kind declares, with those of its lines. Null if there are none.
function declaredChart(plot, table, lines) {
  const values = (key) => ownValue(table(), key) ?? table().t.map(() => null);
  if (!lines.length) return null;
  const value = (_, y) => quantity(y, plot);
  const styled = ({ label }, i) => {
    if (plot.isCommands) return numberedLine(label, i + 1, { width: 1.2, dash: [], value });
    if (plot.mostLines) return numberedLine(label, i + 1, { width: 1.1, dash: [], value });
    if (plot.lines.length > 2) return numberedLine(label, i + 1, { value });
    return line(label, i ? "accent" : "ink", { dash: i ? [5, 4] : [], value });
  };
  const banded = lines.filter(({ std, interval }) => std || interval);
  const fans = lines.filter(({ interval }) => interval);
  // Early in a forecast the interval is huge or has no end, and would flatten all the rest.
  const ceiling = () => {
    const sorted = fans.flatMap(({ key }) => values(key)).filter((y) => y != null).sort((a, b) => a - b);
    return FAN_REACH * Math.max(sorted[Math.floor(0.75 * sorted.length)] ?? 0, values(fans[0].key).findLast((y) => y != null) ?? 0) || 1;
  };
  const bound = ({ key, std, sigmas, interval }, side) => {
    if (interval) {
      const [ends, beyond] = [values(interval[side > 0 ? 1 : 0]), side > 0 ? 2 * ceiling() : 0];
      return values(key).map((y, i) => (y == null ? null : ends[i] ?? beyond));
    }
    const stds = values(std);
    const floor = plot.spans.length ? Math.min(...plot.spans) : -Infinity;
    return values(key).map((y, i) => (y == null ? null : Math.max(y + side * sigmas * (stds[i] ?? 0), Math.min(floor, y))));
  };
  const normal = plot.normal ? [plot.normal, -plot.normal] : [];
  const included = [...plot.spans, ...normal, ...plot.levels.slice(0, 1).map(([level]) => level)];
  const others = plot.mostLines && plot.lines.length - lines.length;
  return {
    title: others ? `${plot.title} (the ${lines.length} of ${plot.lines.length} most at odds)` : plot.title,
    yAxis: plot.unit === "s" && plot.decimals != null ? durationAxis() : plot.decimals == null ? { values: (_, ticks) => ticks.map(tickText) } : {},
    kinds: plot.kinds,
    alsoFor: plot.alsoFor,
    height: lines.length > 2 || fans.length || plot.mostLines ? 170 : 150,
    small: plot.isSmall,
    series: [...banded.flatMap(() => [edge(), edge()]), ...lines.map(styled)],
    bands: banded.map((_, i) => ({ series: [2 * i + 2, 2 * i + 1], fill: `${colour("accent")}40` })),
    levels: [...plot.levels, ...normal.map((level) => [level, "dim", ""])],
    range(_, least, most) {
      const ends = [least, fans.length && most != null ? Math.min(most, ceiling()) : most, ...included].filter((each) => each != null);
      if (!ends.length) return [0, 1];
      const [low, high] = [Math.min(...ends), Math.max(...ends)];
      // A level that hardly moves is not magnified into noise.
      const margin = Math.max((high - low) / 10, Math.abs(high) / 100) || 1;
      return [low - (plot.spans.includes(low) ? margin / 5 : margin), high + margin];
    },
    data: () => [table().t, ...banded.flatMap((each) => [bound(each, -1), bound(each, 1)]), ...lines.map(({ key }) => values(key))],
  };
}

// The default rounds to three decimals, which would show a small parameter as 0.
function tickText(value) {
  return value && Math.abs(value) < 1e-4 ? value.toExponential(1) : String(Number(value.toPrecision(6)));
}

// Its ticks are whole numbers of one unit.
function durationAxis() {
  const multiples = (size, factors) => factors.map((each) => each * size);
  const days = [1, 10, 100, 1e3, 1e4, 1e5].flatMap((power) => multiples(86400 * power, [1, 2, 5]));
  return {
    incrs: [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, ...multiples(60, [1, 2, 5, 10, 20, 30]), ...multiples(3600, [1, 2, 3, 6, 12]), ...days],
    values(_, ticks) {
      const [unit, size] = timeUnit(2 * (ticks[1] - ticks[0]));
      return ticks.map((each) => `${Number((each / size).toFixed(1))} ${unit}`);
    },
  };
}

// The highest mean square of any run of rows.
function strayOf(values) {
  let [sum, highest] = [0, 0];
  values.forEach((y, i) => {
    sum += (y ?? 0) ** 2 - (values[i - STRAY_ROWS] ?? 0) ** 2;
    highest = Math.max(highest, sum);
  });
  return highest / STRAY_ROWS;
}

// Those that there are data for. If there are too many, those `before` keep their places where they can.
function shownLines(plot, table, before = []) {
  const lines = plot.lines.filter(({ key }) => Object.hasOwn(table, key) && (!plot.hidesZero || table[key].some((y) => y > 0)));
  if (!plot.mostLines || lines.length <= plot.mostLines) return lines;
  const strays = new Map(lines.map((each) => [each, strayOf(table[each.key]) * (before.includes(each) ? STRAY_HYSTERESIS : 1)]));
  const worst = lines.sort((a, b) => strays.get(b) - strays.get(a)).slice(0, plot.mostLines);
  return worst.every((each) => before.includes(each)) ? before : worst;
}

function variableChart(variable, column) {
  const { scale, unit } = displayUnit(variable);
  const [good, poor] = [`${colour("ok")}26`, `${colour("warning")}22`];
  const text = (_, y) => valueText(variable, y == null ? null : y / scale);
  const open = variable.corners.map((corner) => corner == null);
  return {
    title: unit ? `${variable.name} (${unit})` : variable.name,
    height: 150,
    small: true,
    isBanded: true,
    series: [
      ...Array.from({ length: 6 }, edge),
      line("setpoint", "dim", { width: 1, dash: [4, 4], value: text }),
      line("estimate", "ink", { value: text }),
    ],
    bands: [
      { series: [2, 1], fill: poor },
      { series: [3, 2], fill: good },
      { series: [4, 3], fill: poor },
      { series: [6, 5], fill: `${colour("accent")}70` },
    ],
    data() {
      const [std, offset] = [column(`std_${variable.name}`), column(`offset_${variable.name}`)];
      const wraps = (y, i, all) => variable.angle && Math.abs(y - (all[i - 1] ?? y)) > Math.PI;
      const estimate = column(`est_${variable.name}`).map((y, i, all) => (wraps(y, i, all) ? null : y));
      const beside = (shift) => estimate.map((y, i) => {
        const by = y == null ? null : shift(i, y);
        return by == null ? null : (y + by) * scale;
      });
      const fromSetpoint = (corner) => beside((i) => (offset[i] == null ? null : corner - offset[i]));
      // An open side of the band is shaded as far as the estimate goes, and a little more.
      const [low, goodLow, goodHigh, high] = variable.corners;
      const reach = open[0] ? high - goodHigh : goodLow - low;
      const seen = offset.filter((each) => each != null);
      const lowest = seen.reduce((a, b) => Math.min(a, b), goodHigh ?? 0) - reach / 4;
      const highest = seen.reduce((a, b) => Math.max(a, b), goodLow ?? 0) + reach / 4;
      return [
        column("t"),
        ...variable.corners.map((corner, k) => fromSetpoint(corner ?? (k < 2 ? lowest : highest))),
        beside((i) => -2 * std[i]),
        beside((i) => 2 * std[i]),
        open.includes(true) ? beside(() => null) : fromSetpoint(0),
        beside(() => 0),
      ];
    },
  };
}

class FlightCharts {
  // A live one follows the latest rows; any other can be zoomed.
  // `timeline` is an element to draw that in, `track` a GroundTrack, and `root` a kind's name.
  constructor(container, layout, isLive, { timeline, track, root } = {}) {
    Object.assign(this, { container, layout, isLive, timeline, track, root });
    Object.assign(this, { plots: [], columns: { t: [] }, marks: [], shifts: [] });
    this.key = Math.random();
    this.observer = new ResizeObserver(() => this.resize());
    this.observer.observe(container);
    redrawers.add(this.redraw);
  }

  // `interval` is the seconds between records, which rows may have been thinned from.
  show(columns, interval, marks = [], commands = columns) {
    const step = usualStep(columns.t);
    this.columns = withGaps(columns, step);
    this.commands = commands === columns ? this.columns : withGaps(commands, Math.max(usualStep(commands.t), step));
    this.marks = marks.filter((mark) => mark.end >= columns.t[0]);
    this.track?.show(this.columns, this.isLive ? "now" : "end");
    this.ahead = this.layout.horizon * Math.max(this.layout.period, interval ?? step);
    const last = columns.t.at(-1) ?? 0;
    const first = Math.min(columns.t[0] ?? 0, this.isLive ? last - LIVE_ROWS * step : last - step);
    this.extent = [first, last + this.ahead];
    this.lines = this.layout.plots.map((plot, i) => shownLines(plot, this.tableOf(plot), this.lines?.[i]));
    const content = JSON.stringify([Object.keys(columns), this.lines, lanesOf(this.marks)]);
    if (content !== this.content) this.build();
    this.content = content;
    this.fill();
  }

  // It keeps the zoom, the lines that were switched off, and the place on the page.
  redraw = () => {
    if (!this.plots.length) return;
    const [shown, top] = [this.plots.map(({ plot }) => plot.series.map((each) => each.show)), scrollY];
    this.build();
    this.plots.forEach(({ plot }, i) => shown[i]?.forEach((show, k) => show || plot.setSeries(k, { show })));
    this.fill();
    scrollTo(scrollX, top);
  };

  // A batch draws at once, as it must before a print.
  fill() {
    const [min, max] = (!this.isLive && this.span) || this.extent;
    for (const { plot, chart } of this.plots) {
      plot.batch(() => {
        plot.setData(chart.data(), false);
        plot.setScale("x", { min, max });
      });
      if (plot.cursor.left < 0) plot.setLegend({ idx: this.restingIndex(plot) });
    }
  }

  zoom(from, to) {
    const [first, last] = this.extent;
    const width = Math.min(Math.max(to - from, (last - first) / 1e5), last - first);
    const min = Math.min(Math.max(from, first), last - width);
    this.span = [min, min + width];
    for (const { plot } of this.plots) plot.setScale("x", { min, max: min + width });
  }

  destroy() {
    this.observer.disconnect();
    redrawers.delete(this.redraw);
    for (const { plot } of this.plots) plot.destroy();
  }

  // The vehicle's own time, where its clock has begun again and the axis has run on.
  ownTime(t) {
    return t == null ? t : t - (this.shifts.findLast(([from]) => t > from)?.[1] ?? 0);
  }

  // With no pointer over it, a live legend reads the latest row.
  restingIndex(plot) {
    return this.isLive && this.columns.t.length ? plot.valToIdx(this.columns.t.at(-1)) : null;
  }

  // The motors' commands may have times of their own.
  tableOf(plot) {
    return plot.isCommands ? this.commands : this.columns;
  }

  // The evidence for the root cause comes first.
  chooseCharts() {
    const { layout } = this;
    const has = (key) => Object.hasOwn(this.columns, key);
    const column = (key) => this.columns[key] ?? this.columns.t.map(() => null);
    const variables = layout.variables.filter((variable) => !this.timeline || has(`est_${variable.name}`));
    let rotors = layout.rotors;
    while (rotors && !has(`eta${rotors}`)) rotors--;
    const charts = [
      pprChart(layout, has, column, () => this.ahead),
      rotors && rotorChart(layout, column, rotors),
      ...layout.plots.map((plot, i) => declaredChart(plot, () => this.tableOf(plot), this.lines[i])),
      ...variables.map((variable) => variableChart(variable, column)),
    ].filter(Boolean);
    const place = (chart) => (chart.kinds?.includes(this.root) ? 0 : chart.alsoFor?.includes(this.root) ? 1 : 2);
    charts.sort((a, b) => place(a) - place(b));
    return this.timeline ? [timelineChart(column, () => this.marks), ...charts] : charts;
  }

  build() {
    for (const { plot } of this.plots) plot.destroy();
    const charts = this.chooseCharts();
    const holders = charts.map(() => el("div", { class: "plot" }));
    const boxes = charts.map((chart, i) => {
      const box = panel(chart.title, holders[i], chart.caption);
      box.classList.toggle("half", Boolean(chart.small && this.isLive));
      return box;
    });
    const key = "Green is a variable's good band, amber reaches to its limit, and blue is the estimate ± 2σ.";
    this.timeline?.replaceChildren(boxes.shift());
    this.container.replaceChildren(...boxes, el("p", { class: "dim" }, charts.some((chart) => chart.isBanded) ? key : null));
    this.plots = charts.map((chart, i) => ({ chart, holder: holders[i], plot: this.draw(chart, holders[i]) }));
  }

  draw(chart, holder) {
    const isDate = this.extent[0] >= 1e9;
    const seconds = (_, ticks) => ticks.map((t) => `${+this.ownTime(t).toFixed(3)} s`);
    const options = {
      width: plotWidth(holder),
      height: chart.height,
      tzDate: (t) => uPlot.tzDate(new Date(t * 1000), "Etc/UTC"),
      scales: { x: { time: isDate }, y: { dir: chart.lanes ? -1 : 1, ...(chart.range && { range: chart.range }) } },
      legend: { show: !chart.lanes },
      axes: [axis({ space: 70, ...(isDate ? { size: 42 } : { size: 26, values: seconds }) }), axis({ size: this.timeline ? 68 : 54, space: 24, ...chart.yAxis })],
      series: [{ label: "t", value: (_, t) => clockText(this.ownTime(t)) }, ...chart.series],
      bands: chart.bands,
      cursor: {
        y: false,
        points: { show: false },
        sync: { key: this.key, setSeries: false },
        drag: { x: !this.isLive, y: false, setScale: false },
        bind: { dblclick: () => () => this.zoom(...this.extent) },
      },
      hooks: {
        drawClear: [(plot) => chart.lanes || shadeStatus(plot, this.columns, chart.isBanded)],
        draw: [(plot) => chart.draw?.(plot)],
        setCursor: [(plot) => chart.point && this.point(plot, chart)],
        drawAxes: [(plot) => drawLevels(plot, chart.levels ?? [])],
        setSelect: [(plot) => this.zoomToSelection(plot)],
      },
    };
    return new uPlot(options, chart.data(), holder);
  }

  point(plot, chart) {
    const t = plot.cursor.left >= 0 ? plot.posToVal(plot.cursor.left, "x") : null;
    chart.point(plot, t, this.ownTime(t));
    this.track?.point(t);
  }

  zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (width > 4 && plot.cursor.event) this.zoom(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  }

  resize() {
    for (const { plot, chart, holder } of this.plots) {
      if (plotWidth(holder) !== plot.width) plot.setSize({ width: plotWidth(holder), height: chart.height });
    }
  }
}
