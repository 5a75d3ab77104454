// The dashboard's tile for each kind, from the kind's declaration.
"use strict";

// An output as its tile words it, with its standard deviation if the record has that.
function figureText(figure, record) {
  const [value, std] = [figure.key, `std_${figure.key}`].map((key) => ownValue(record, key));
  if (value == null) return null;
  const error = std == null || figure.decimals != null ? std : Number(std.toPrecision(2));
  const amounts = [value, error].filter((each) => each != null).map((each) => quantity(each, figure));
  const interval = intervalText(figure, record);
  return figure.text.replace("{}", () => amounts.join(" ± ") + (interval ? ` (${interval})` : ""));
}

function kindFigures(kind, record) {
  const [ppr, forecast] = [record[kind.ppr], record[kind.forecast]];
  const trend = forecast != null && share(forecast) !== share(ppr) ? ` → ${share(forecast)}` : "";
  const figures = kind.figures.map((figure) => figureText(figure, record));
  return [kind.ppr && ppr != null && `PPR ${share(ppr)}${trend}`, ...figures].filter(Boolean).join(" · ");
}

// The state of a kind with no finding, the word on its badge, and why.
function stateWithoutFinding(layout, kind, record, findings) {
  if (record.status === "idle") return ["idle", "idle"];
  // While data is missing, a user's check may only be repeating its last result.
  const isDataMissing = record.status === "stale" || [...findings.values()].some(([status]) => status === "stale");
  if (kind.isOwn && isDataMissing) return ["stale", "no data"];
  if (kind.index ? record[kind.index] != null : kind.isOwn) return ["ok", "ok"];
  const isFull = Object.keys(record).some((key) => /^(est|ppr)_/.test(key) && !layout.compactKeys.includes(key));
  if (!isFull && record.status === "stale") return ["stale", "no data"];
  if (!isFull && layout.compact) return ["idle", "not sent", "records are compact"];
  return ["unwatched", "not watched", kind.unwatched];
}

// Tiles keep their order. One that is not expected is shown once its name is in `fitted`, and a
// kind that has no tile gets one while it has a finding.
function kindTiles(layout, record, findings, fitted) {
  const found = new Map(Object.entries(findings));
  const kinds = layout.kinds.filter((kind) => kind.isExpected || fitted.has(kind.name) || found.has(kind.name));
  const others = [...found.keys()].filter((name) => !kinds.some((kind) => kind.name === name));
  return [...kinds, ...others.map((name) => ({ name, figures: [] }))].map((kind) => {
    const [status, text] = found.get(kind.name) ?? [];
    const [state, word, why] = status ? [status, status] : stateWithoutFinding(layout, kind, record, found);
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
