// The form for one of the document's designs. It only writes keys; the server fills in, checks and scores.

import { designs } from "./designs.js";
import { button, fill, h } from "./dom.js";
import { store } from "./store.js";

const RECALLS = ["none", "min", "max"];
const FLOW_SETTINGS = { minimum: "Minimum, s", gap: "Gap, s", maximum: "Maximum, s", arrow_maximum: "Arrow max, s", recall: "Recall", rest: "Rests" };
const PHASE_SETTINGS = {
  minimum: "Minimum, s", gap: "Passage, s", maximum: "Maximum, s", yellow: "Yellow, s", red: "Red, s", walk: "Walk, s",
  flashing: "Flashing, s", recall: "Recall", walk_recall: "Walk recall", dual_entry: "Dual entry",
};
// These follow from the stages or the phases, and so are left for the server to work out again.
const FROM_STAGES = ["min_greens", "interstages", "early", "late", "exhaustive"];
const FROM_FLOWS = ["yellow", "red", "walk", "flashing", "walk_recall", "delays"];

const at = (value, path) => path.reduce((inner, key) => (inner && Object.hasOwn(inner, key) ? inner[key] : undefined), value);

export function designForm() {
  const element = h("div", { class: "design-form" });
  let [row, filled, shape, refreshers] = [null, null, null, []];

  function show(chosen) {
    element.hidden = chosen?.index === undefined;
    if (element.hidden) return;
    filled = chosen.view?.design ?? (row?.key === chosen.key ? filled : null);
    row = chosen;
    // Fields are rebuilt only when others are needed, so that an answer never wipes what is being typed.
    const { stages, controller } = row.design;
    const next = JSON.stringify([row.key, controller?.phases?.map((phase) => phase.number) ?? stages?.length, flows(), settings()]);
    if (next !== shape) {
      const focused = document.activeElement?.id;
      [shape, refreshers] = [next, []];
      fill(element, name(), controller?.phases ? phaseTable() : [stageTable(), flowTable()],
        h("p", { class: "small" }, "Times in italics are worked out for you. Clearing a time resets it for all stages or periods, and a change of stages resets the times between them."));
      if (focused) (document.getElementById(focused) ?? element.querySelector("input")).focus({ preventScroll: true });
    }
    refreshers.forEach((refresh) => refresh());
  }

  const edit = (change) => store.edit((document) => change(document.designs[row.index]));
  const either = (path) => at(row.design, path) ?? at(filled, path);

  /** The junction's flows, and any that the design names but the junction has lost. */
  function flows() {
    const { stages = [], controller } = row.design;
    const named = controller?.phases?.flatMap((phase) => [...(phase.flows ?? []), ...(phase.overlaps ?? [])]) ?? stages.flat();
    return [...new Set([...(store.junction?.flows ?? []).map(({ id }) => id), ...named])];
  }

  /** The holders of settings, and each setting that one of them has, for each period if it varies. */
  function settings() {
    const phases = row.design.controller?.phases;
    const holders = phases ? phases.map((_, k) => ["controller", "phases", k]) : flows().map((id) => ["controller", "flows", id]);
    const columns = Object.entries(phases ? PHASE_SETTINGS : FLOW_SETTINGS).flatMap(([key, title]) => {
      const values = holders.map((path) => either([...path, key])).filter((value) => value !== undefined);
      const periods = Object.keys(values.find((value) => typeof value === "object") ?? {});
      if (periods.length) return periods.map((period) => ({ key, period, periods, title: `${title} (${period})` }));
      return values.length ? [{ key, title }] : [];
    });
    return { columns, holders, kinds: holders.map((path) => columns.map(({ key }) => either([...path, key]) === undefined)) };
  }

  function control(tag, attributes, read, write) {
    const input = h(tag, { id: `design-${attributes["aria-label"].replaceAll(" ", "_")}`, ...attributes, onchange: () => write(input) });
    const property = attributes.type === "checkbox" ? "checked" : "value";
    let shown;
    refreshers.push(() => {
      const [value, usual] = read();
      if (value !== shown || property === "checked") input[property] = shown = value;
      if (attributes.type === "text" && input.value === value) input.defaultValue = value; // so Ctrl+Z is the page's again
      if (usual !== undefined) input.placeholder = usual;
    });
    return input;
  }

  function time(label, path, read, write) {
    const typed = ({ value }) => {
      const text = value.trim().replace(",", ".");
      return text === "" ? undefined : Number.isFinite(Number(text)) ? Number(text) : value; // the server names the fault
    };
    const given = () => [String(read(row.design) ?? ""), String(read(filled) ?? "")];
    const attributes = { "aria-label": label, type: "text", inputmode: "decimal", class: "time" };
    const input = control("input", attributes, given, () => edit((design) => write(design, typed(input))));
    const error = h("div", { class: "error", id: `${input.id}-error` });
    input.setAttribute("aria-describedby", error.id);
    refreshers.push(() => {
      const problem = row.view?.problems?.find((each) => String(each.path) === String(path));
      [error.hidden, input.ariaInvalid] = [!problem, problem ? "true" : null];
      fill(error, problem?.cause);
    });
    return [input, error];
  }

  function setting(holder, { key, period, periods, title }, owner) {
    const [path, label] = [[...holder, key], `${title} of ${owner}`];
    const read = (design) => (typeof at(design, path) === "object" ? at(design, [...path, period]) : at(design, path));
    const write = (design, value) => {
      const old = either(path);
      design.controller ??= { kind: filled.controller.kind };
      const entry = holder.reduce((inner, step) => (Object.hasOwn(inner, step) ? inner[step] : (inner[step] = {})), design);
      const byPeriod = () => (typeof old === "object" ? old : Object.fromEntries(periods.map((each) => [each, old])));
      if (value === undefined) delete entry[key];
      else entry[key] = period === undefined ? value : { ...byPeriod(), [period]: value };
    };
    const now = () => [read(row.design) ?? read(filled)];
    if (now()[0] === undefined) return null;
    if (typeof now()[0] === "boolean") {
      return control("input", { "aria-label": label, type: "checkbox" }, now, ({ checked }) => edit((design) => write(design, checked)));
    }
    if (key !== "recall") return time(label, period === undefined ? path : [...path, period], read, write);
    const select = control("select", { "aria-label": label }, now, ({ value }) => edit((design) => write(design, value)));
    return fill(select, RECALLS.map((recall) => h("option", {}, recall)));
  }

  function name() {
    const rename = (input) => {
      const [old, wanted] = [row.design.name, input.value.trim()];
      const taken = designs.rows.some((other) => other.key !== row.key && other.design.name === wanted);
      input.setCustomValidity(!wanted ? "A plan needs a name." : taken ? "Another plan has this name." : "");
      if (!input.reportValidity()) return;
      store.edit((document) => {
        document.designs[row.index].name = wanted;
        document.inexact_designs &&= document.inexact_designs.map((each) => (each === old ? wanted : each));
      });
    };
    return h("label", { class: "row" }, h("b", {}, "Name"), control("input", { "aria-label": "Name of the plan", type: "text" }, () => [row.design.name], rename));
  }

  function restage(change) {
    edit((design) => {
      change(design);
      FROM_STAGES.forEach((key) => delete design[key]);
      ["streams", "stage_minimums", "back_up"].forEach((key) => delete design.controller?.[key]);
      if (design.controller?.phases) delete design.stages;
    });
  }

  function tool(symbol, label, change, possible = true) {
    const attributes = { id: `design-${label.replaceAll(" ", "_")}`, class: "quiet", "aria-label": label, title: label, disabled: !possible };
    return button(symbol, () => restage(change), attributes);
  }

  const swap = (list, a, b) => ([list[a], list[b]] = [list[b], list[a]]);
  const without = (list, flow) => (list ?? []).filter((id) => id !== flow);
  const line = (title, cells) => h("tr", {}, h("th", { scope: "row", class: "text" }, h("bdi", {}, title)), cells.map((cell) => h("td", {}, cell)));
  const grid = (title, heads, lines) => h("div", { class: "scroll" }, h("table", {},
    h("thead", {}, h("tr", {}, h("th", { class: "text" }, title), heads.map((head) => h("th", { scope: "col" }, head)))), h("tbody", {}, lines)));

  function stageTable() {
    const numbers = (row.design.stages ?? []).map((_, k) => k);
    const green = (flow, k) => control("input", { type: "checkbox", "aria-label": `${flow} is green in stage ${k + 1}` },
      () => [row.design.stages[k].includes(flow)],
      ({ checked }) => restage(({ stages }) => { stages[k] = checked ? [...stages[k], flow] : without(stages[k], flow); }));
    const times = (title, path) => line(`${title}, s`, numbers.map((k) => time(`${title} of stage ${k + 1}`, [...path, k], (design) => at(design, [...path, k]), (design, value) => {
      const list = either(path);
      if (path.length > 1) design.controller ??= { kind: filled.controller.kind };
      const holder = at(design, path.slice(0, -1));
      if (value === undefined || list?.length !== numbers.length) delete holder[path.at(-1)];
      else holder[path.at(-1)] = list.with(k, value);
    })));
    const heads = numbers.map((k) => [`Stage ${k + 1}`, h("div", {},
      tool("←", `Move stage ${k + 1} earlier`, ({ stages }) => swap(stages, k, k - 1), k > 0),
      tool("×", `Remove stage ${k + 1}`, ({ stages }) => stages.splice(k, 1), numbers.length > 1))]);
    const real = either(["controller"]);
    return grid(["Green in", h("div", {}, tool("+ Add a stage", "Add a stage", (design) => (design.stages ??= []).push([])))], heads, [
      flows().map((flow) => line(flow, numbers.map((k) => green(flow, k)))),
      !real && times("Minimum", ["min_greens"]),
      real?.kind === "stages" && times("Minimum", ["controller", "stage_minimums"]),
      (!real || real.kind === "stages") && times("Interstage", ["interstages"]),
    ]);
  }

  function flowTable() {
    const { columns, holders } = settings();
    const lines = holders.map((path) => line(path.at(-1), columns.map((column) => setting(path, column, path.at(-1)))));
    return columns.length > 0 && grid("Settings", columns.map(({ title }) => title), lines);
  }

  function phaseTable() {
    const [{ columns, holders }, { phases }] = [settings(), row.design.controller];
    const before = (k) => phases.findLastIndex(({ ring, barrier }, j) => j < k && ring === phases[k].ring && barrier === phases[k].barrier);
    const green = (flow, k) => control("input", { type: "checkbox", "aria-label": `${flow} is green in phase ${phases[k].number}` },
      () => [["flows", "overlaps"].some((key) => row.design.controller.phases[k][key]?.includes(flow))],
      ({ checked }) => restage(({ controller }) => {
        const phase = controller.phases[k];
        const calls = !controller.phases.some((other) => other.flows?.includes(flow));
        for (const key of ["flows", "overlaps"]) phase[key] = without(phase[key], flow);
        if (checked) phase[calls ? "flows" : "overlaps"].push(flow);
        FROM_FLOWS.forEach((key) => delete phase[key]);
      }));
    const heads = phases.map(({ number, ring, barrier }, k) => [h("b", {}, number), h("div", { title: `Ring ${ring}, barrier ${barrier}` }, `R${ring} B${barrier}`),
      tool("←", `Move phase ${number} earlier`, ({ controller }) => swap(controller.phases, k, before(k)), before(k) >= 0)]);
    return grid("Phase", heads, [
      flows().map((flow) => line(flow, phases.map((_, k) => green(flow, k)))),
      columns.map((column) => line(column.title, holders.map((path, k) => setting(path, column, `phase ${phases[k].number}`)))),
    ]);
  }

  return { element, show };
}
