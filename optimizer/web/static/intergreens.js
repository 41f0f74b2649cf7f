// The intergreen matrix: given where there is no layout, and otherwise derived, with room to override.

import { get, put } from "./changes.js";
import { h } from "./dom.js";
import { causeOf, legend, problemsAt } from "./fields.js";
import { grid } from "./grid.js";
import { store } from "./store.js";

const MOST_SHOWN = 6;

export function view() {
  const isLayout = Boolean(store.document.arms);
  const ids = ((isLayout ? store.junction?.flows : store.document.flows) ?? []).map(({ id }) => id);
  const table = isLayout ? ["overrides", "intergreen"] : ["intergreen"];
  const derived = new Map(store.junction?.intergreens?.map(([from, to, time]) => [JSON.stringify([from, to]), time]));
  const faults = store.problems.filter(({ path }) => path.length === table.length + 2 && path.at(-3) === "intergreen");

  const cell = (from, to) => {
    if (from === to) return null;
    const [path, time] = [[...table, from, to], derived.get(JSON.stringify([from, to]))];
    const isShort = time?.by_rule > get(store.document, path);
    return {
      path,
      value: get(store.document, path),
      otherwise: time?.value,
      assumed: time?.assumed,
      class: isShort && "short",
      problems: faults.length ? problemsAt(path) : [],
      "data-streams": JSON.stringify([{ flow: from }, { flow: to }]),
      // One stop for Tab, and the arrow keys within.
      tabindex: from === ids[0] && to === ids[1] ? 0 : -1,
      "data-working": isLayout && `${from} to ${to}: ${time?.working ?? "no conflict"}`,
      set: (document, value) => put(document, path, value),
    };
  };
  const rows = ids.map((from) => ({ name: from, cells: ids.map((to) => cell(from, to)) }));
  return [
    h("p", { class: "small" }, "Seconds from the end of the row's green to the start of the column's. An empty cell is no conflict, and 0 is one. ",
      isLayout ? "Pick a cell to see its working, or type over it." : "Give each conflict in both directions. The grid takes a paste."),
    isLayout && legend("given", "derived", "assumed"),
    grid({ id: "intergreens", class: `times ${ids.some((id) => id.length > 4) ? "long" : ""}`, label: "Intergreens", columns: ids, rows, isPure: true }),
    faults.slice(0, MOST_SHOWN).map((fault) => h("div", { class: "error" }, `${fault.path.slice(-2).join(" to ")}: ${causeOf(fault)}`)),
  ];
}
