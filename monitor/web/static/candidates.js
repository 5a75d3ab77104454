// The table of the faults that may have happened, likeliest first.
"use strict";

// A record lists them as `TARGET PROBABILITY SIZE; ...`, and a target may hold spaces.
function parseCandidates(text) {
  return text.split("; ").flatMap((each) => {
    const [, target, probability, size] = each.match(/^(.+) (\S+) (\S+)$/) ?? [];
    return target ? [{ target, probability: Number(probability), size: Number(size) }] : [];
  });
}

function candidatesTable(diagnosis, record) {
  const [named, listed] = [record[diagnosis.named], record[diagnosis.candidates]];
  if (typeof named !== "string" || typeof listed !== "string") return null;
  const healthy = new Map(diagnosis.faults.map((each) => [each.target, each.healthy]));
  const number = (value) => el("td", { class: "number" }, quantity(value, {}));
  const row = ({ target, probability, size }) => {
    const [, part, name] = target.match(/^(?:(\w+):)?(.*)$/s);
    const chance = el("td", { class: "number chance" }, `${Math.round(100 * probability)} %`);
    chance.style.setProperty("--share", `${100 * probability}%`);
    const what = el("td", { class: "wide" }, el("span", { class: "dim" }, part), " ", name);
    return el("tr", { class: named.split(",").includes(target) ? "named" : "" }, what, chance, number(size), number(healthy.get(target)));
  };
  // Those that are ruled out stand in the order of their declaration, so that they do not swap places.
  const order = [...healthy.keys()];
  const candidates = parseCandidates(listed).sort((a, b) => b.probability - a.probability || order.indexOf(a.target) - order.indexOf(b.target));
  const headings = ["chance", "size", "healthy"].map((text) => el("th", { class: "number" }, text));
  return el("table", { class: "candidates" }, el("tr", {}, el("th", {}, "fault"), ...headings), ...candidates.map(row));
}

function candidatesNote() {
  return el("p", { class: "dim" }, "Each size is the one that would fit best: a sensor's bias, an actuator's effectiveness or a parameter's value.");
}
