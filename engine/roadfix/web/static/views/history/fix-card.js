// A fix's row, with the compared match's beside it.

import { byId, element } from "../../dom.js";

const NOT_COLUMNS = new Set(["ms", "raw", "live", "final"]);

export function showFixCard(fix, other, names) {
  if (byId("fix").hidden) return;
  const isFilled = (column) => !NOT_COLUMNS.has(column) && (fix[column] ?? other?.[column] ?? null) !== null;
  const rows = Object.keys(fix).filter(isFilled).map((column) => row(column, fix[column], other?.[column]));
  const heads = other ? [element("tr", {}, element("th"), ...names.map((name) => cell(element("b", {}, name))))] : [];
  byId("fix").querySelector("table").replaceChildren(...heads, ...rows);
}

const cell = (value, properties = {}) => element("td", properties, value ?? "–");

function row(column, value, otherValue) {
  const head = element("th", {}, column);
  if (otherValue === undefined || column === "time") return element("tr", {}, head, cell(value, { colSpan: 2 }));
  return element("tr", {}, head, cell(value), cell(otherValue, { className: otherValue === value ? "" : "differs" }));
}
