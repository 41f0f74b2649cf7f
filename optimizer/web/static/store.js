// The junction's document, its undo history, and what the server made of it.

import { post } from "./server.js";

const listeners = new Set();
let past = [];
let future = [];
let asking = null;

export const store = {
  /** In the shape of the junction's file. Change it only through edit(). */
  document: null,
  /** The server's description of the last document that it accepted. */
  junction: null,
  problems: [],
  /** Whether the server has yet to answer for the present document. */
  pending: false,

  get canUndo() { return past.length > 0; },
  get canRedo() { return future.length > 0; },

  subscribe(listener) { listeners.add(listener); },

  open(document) {
    [past, future, store.junction, store.problems] = [[], [], null, []];
    become(document);
  },

  /** One step to undo. `change` alters a copy of the document in place. */
  edit(change) {
    const copy = structuredClone(store.document);
    change(copy);
    if (JSON.stringify(copy) === JSON.stringify(store.document)) return;
    [past, future] = [[...past, store.document], []];
    become(copy);
  },

  undo() { step(past, future); },
  redo() { step(future, past); },

  /** Resolves once `problems` and `junction` are those of the present document. */
  async settled() { await asking; },
};

function step(from, to) {
  if (!from.length) return;
  to.push(store.document);
  become(from.pop());
}

function become(document) {
  store.document = document;
  store.pending = true;
  asking ??= ask();
  listeners.forEach((listener) => listener());
}

async function ask() {
  let document;
  while (document !== store.document) {
    document = store.document;
    try {
      [store.junction, store.problems] = [await post("describe", { document }), []];
    } catch (error) {
      store.problems = error.problems;
    }
  }
  [asking, store.pending] = [null, false];
  listeners.forEach((listener) => listener());
}
