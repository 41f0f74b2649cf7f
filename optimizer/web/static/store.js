// The junction's document, its undo history, and what the server made of it.

import * as drafts from "./drafts.js";
import { connection, post } from "./server.js";

const UNDO_STEPS = 100;
const listeners = new Set();
let past = [];
let future = [];
let edited = false;
let sound = null; // the last document without errors, to draw after a reload
let asking = null;
let unanswered = false;

export const store = {
  /** Changes when another junction is opened. */
  id: null,
  /** In the shape of the junction's file. Change it only through edit(). */
  document: null,
  /** Where it came from: a reader's notes, a template's own counts, the key of the command line's file. */
  origin: {},
  /** The server's description of the last document that it accepted. */
  junction: null,
  /** Each arm's ways out, by the arm's name. */
  turns: new Map(),
  problems: [],
  /** Whether the server has yet to answer for the present document. */
  pending: false,

  get canUndo() { return past.length > 0; },
  get canRedo() { return future.length > 0; },

  subscribe(listener) { listeners.add(listener); },

  open(document, origin) {
    drafts.tidy();
    store.resume({ id: crypto.randomUUID(), document, origin, past: [], future: [], edited: false });
  },

  resume(draft) {
    ({ past = [], future = [], edited, sound } = draft);
    Object.assign(store, { id: draft.id, origin: draft.origin, junction: null, turns: new Map(), problems: [] });
    become(draft.document);
  },

  /** One step to undo. `change` alters a copy of the document in place. */
  edit(change) {
    const copy = structuredClone(store.document);
    change(copy);
    if (JSON.stringify(copy) === JSON.stringify(store.document)) return store.notify();
    [past, future, edited] = [[...past, store.document].slice(-UNDO_STEPS), [], true];
    become(copy);
  },

  undo() { step(past, future); },
  redo() { step(future, past); },

  /** Resolves once `problems` and `junction` are those of the present document. */
  async settled() { await asking; },

  notify() { listeners.forEach((listener) => listener()); },
};

function step(from, to) {
  if (!from.length) return;
  to.push(store.document);
  become(from.pop());
}

function become(document) {
  store.document = document;
  drafts.keep({ id: store.id, document, origin: store.origin, past, future, edited, sound, saved: Date.now() });
  refresh();
}

function refresh() {
  store.pending = true;
  asking ??= ask();
  store.notify();
}

async function ask() {
  let document, id;
  while (document !== store.document || id !== store.id) {
    ({ document, id } = store);
    const answer = await post("describe", { document }).catch((refusal) => refusal);
    const fallback = !answer.junction && !store.junction && sound && (await post("describe", { document: sound }).catch(() => null));
    if (id !== store.id) continue;
    if (answer.junction) sound = document;
    unanswered = Boolean(answer.stopped);
    store.problems = answer.problems;
    store.junction = answer.junction ?? fallback?.junction ?? store.junction;
    const [turns, { arms }] = answer.turns || !fallback ? [answer.turns, document] : [fallback.turns, sound];
    if (turns) store.turns = new Map(turns.map((ways, k) => [arms[k].name, ways]));
  }
  [asking, store.pending] = [null, false];
  store.notify();
}

connection.addEventListener("running", () => unanswered && !asking && refresh());
