// Where edits are kept: in the browser, which needs no server, and by the server, which outlives a change of port.

import { connection, post } from "./server.js";

const PREFIX = "stageplan.draft.";
const OWN = "stageplan.open";
const KEPT = 30;
const KEPT_UNEDITED = 5; // for the sake of other tabs
const unsent = new Map();
let sending = false;

/** `trouble` says why the server could not store the last draft, and a "change" tells of it. */
export const keeping = Object.assign(new EventTarget(), { trouble: "" });

/** A draft has an id, its document and origin, the documents to undo and redo, and when it was saved. */
export function keep(draft) {
  attempt(() => sessionStorage.setItem(OWN, JSON.stringify({ id: draft.id, served: draft.origin.served })));
  const lean = { ...draft, past: draft.past.slice(-1), future: [] };
  const store = (each) => attempt(() => localStorage.setItem(PREFIX + draft.id, JSON.stringify(each)) ?? true);
  // A full storage gives up undo steps first, and then the older drafts, which the server has too.
  if (!store(draft) && !store(lean)) local().reverse().some(({ id }) => drop(id) || store(lean));
  if (draft.edited) unsent.set(draft.id, lean);
  send();
}

/** Make room for one more. */
export function tidy() {
  const kinds = [true, false].map((edited) => local().filter((draft) => Boolean(draft.edited) === edited));
  for (const { id } of [...kinds[0].slice(KEPT - 1), ...kinds[1].slice(KEPT_UNEDITED)]) drop(id);
}

export function hasUnsent() {
  return unsent.size > 0;
}

/** The draft that this tab had open before it was loaded again, unless the server now offers another file. */
export function own(drafts, served) {
  const open = attempt(() => JSON.parse(sessionStorage.getItem(OWN)));
  return open && (!served || served === open.served) ? drafts.find(({ id }) => id === open.id) : undefined;
}

/** Every draft, the latest first. */
export async function all() {
  const { drafts } = await post("drafts").catch(() => ({ drafts: [] }));
  const found = latestFirst([...local(), ...drafts]);
  return found.filter((draft, k) => found.findIndex(({ id }) => id === draft.id) === k);
}

export async function forget(id) {
  drop(id);
  await post("forget-draft", { id }).catch(() => {});
}

async function send() {
  if (sending) return;
  sending = true;
  for (const [id, draft] of unsent) {
    try {
      await post("keep-draft", { draft });
      keeping.trouble = "";
    } catch (error) {
      if (error.stopped) break;
      keeping.trouble = error.message;
    }
    const latest = unsent.get(id);
    unsent.delete(id);
    if (latest !== draft) unsent.set(id, latest);
    keeping.dispatchEvent(new Event("change"));
  }
  sending = false;
}

function local() {
  const keys = attempt(() => Object.keys(localStorage)) ?? [];
  const read = (key) => attempt(() => JSON.parse(localStorage.getItem(key)));
  return latestFirst(keys.filter((key) => key.startsWith(PREFIX)).map(read));
}

function latestFirst(drafts) {
  return drafts.filter((draft) => draft?.document && draft.origin).sort((a, b) => b.saved - a.saved);
}

function drop(id) {
  attempt(() => localStorage.removeItem(PREFIX + id));
}

/** A browser's storage may be full or switched off. */
function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

connection.addEventListener("running", send);
