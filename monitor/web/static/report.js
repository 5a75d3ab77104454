// Adds the plots, and their zooming, to a report whose text is already on the page.
"use strict";

function zoomButtons(charts) {
  const move = (label, text, change) => {
    const onclick = () => {
      const [from, to] = charts.span ?? charts.extent;
      charts.zoom(...change(from, to, to - from));
    };
    return el("button", { "aria-label": label, title: label, onclick }, text);
  };
  return el(
    "div",
    { class: "zoom" },
    move("Zoom in", "+", (from, to, width) => [from + width / 4, to - width / 4]),
    move("Zoom out", "−", (from, to, width) => [from - width / 2, to + width / 2]),
    move("Earlier", "←", (from, to, width) => [from - width / 2, to - width / 2]),
    move("Later", "→", (from, to, width) => [from + width / 2, to + width / 2]),
    move("Show all", "All", () => charts.extent),
    el("span", { class: "dim" }, "Drag across a plot, or choose an event's time, to zoom."),
  );
}

function drawReport(section, layout, { columns, recordsPerRow, shifts, weakest, diagnosed, timeline: marks, root }) {
  const container = section.querySelector(".plots");
  const timeline = section.querySelector(".timeline");
  const track = layout.flies ? new GroundTrack() : null;
  const charts = new FlightCharts(container, layout, false, { timeline, track, root });
  charts.shifts = shifts;
  charts.show(columns, usualStep(columns.t) / recordsPerRow, marks);
  const buttons = zoomButtons(charts);
  (timeline ?? container).before(buttons);
  if (recordsPerRow > 1) buttons.append(el("span", { class: "dim" }, `Each point is the worst of ${recordsPerRow} records.`));
  if (shifts.length) buttons.append(el("span", { class: "dim" }, "The vehicle's clock jumps along the way."));
  const airframe = weakest.t == null ? null : drawAirframe(layout, weakest, weakest.frame);
  if (track) section.querySelector(".side").prepend(track.node);
  if (airframe) {
    const isConfirmed = airframe.querySelector(".warning, .critical");
    const note = el("p", { class: "dim" }, `Thrust given over thrust asked, ± 2σ.${isConfirmed ? "" : " No loss raised an alarm."}`);
    const box = panel(`Rotors at their worst, ${clockText(weakest.t)}`, airframe, note);
    if (root === layout.rotorKind) track.node.before(box);
    else section.querySelector(".events-list").after(box);
  }
  const candidates = layout.diagnosis && candidatesTable(layout.diagnosis, diagnosed);
  if (candidates) section.querySelector(".side").prepend(panel(`Fault candidates at ${clockText(diagnosed.t)}`, candidates, candidatesNote()));
  // An autopilot sends many messages as it starts, which would hide the first finding.
  const [list, first] = [".events-list .scroll", ".events-list tr:not(.autopilot)"].map((each) => section.querySelector(each));
  if (first) list.scrollTop = first.getBoundingClientRect().top - list.getBoundingClientRect().top - 90;
  for (const link of section.querySelectorAll("[data-from]")) {
    const [from, to] = [Number(link.dataset.from), Number(link.dataset.to)];
    const margin = Math.max((to - from) / 5, 3 * charts.ahead);
    link.addEventListener("click", () => {
      charts.zoom(from - margin, to + margin);
      // In one column the events stand between the timeline and the plots.
      const isBeside = timeline && list.getBoundingClientRect().left > container.getBoundingClientRect().right;
      const top = (isBeside ? timeline : container).getBoundingClientRect().top;
      scrollBy({ top: top - buttons.offsetHeight, behavior: "smooth" });
    });
  }
}

const report = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll("section.report").forEach((section, i) => {
  if (report.plots[i]) drawReport(section, report.layout, report.plots[i]);
});
