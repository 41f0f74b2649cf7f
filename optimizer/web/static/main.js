// The page's frame: its steps, undo and redo.

import { fill, h } from "./dom.js";
import * as plans from "./plans.js";
import { post } from "./server.js";
import { store } from "./store.js";
import * as takeAway from "./take_away.js";
import * as watch from "./watch.js";

// Each module has mount(section), called once, and may have show() and hide().
const STEPS = [
  { id: "plans", title: "Plans", view: plans },
  { id: "watch", title: "Watch", view: watch },
  { id: "take-away", title: "Take away", view: takeAway },
];

const element = (id) => document.getElementById(id);
let current = null;

function route() {
  const step = STEPS.find(({ id }) => location.hash === `#${id}`) ?? STEPS[0];
  if (step === current) return;
  current?.view.hide?.();
  current = step;
  for (const each of STEPS) {
    each.section.hidden = each !== step;
    each.link.ariaCurrent = each === step ? "step" : null;
  }
  step.view.show?.();
}

for (const step of STEPS) {
  step.link = h("a", { href: `#${step.id}` }, step.title);
  step.section = h("section", { id: `${step.id}-step`, class: "step", "aria-label": step.title, hidden: true });
  document.querySelector("main").append(step.section);
  step.view.mount(step.section);
}
fill(element("steps"), STEPS.map((step) => step.link));
element("undo").onclick = store.undo;
element("redo").onclick = store.redo;
store.subscribe(() => {
  element("undo").disabled = !store.canUndo;
  element("redo").disabled = !store.canRedo;
  fill(element("junction-name"), store.document.name);
});
const start = await post("start");
if (start.document) store.open(start.document);
addEventListener("hashchange", route);
if (STEPS.length) route();
