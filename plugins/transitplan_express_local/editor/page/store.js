// What the page shows, and the requests that change it. The service itself is the server's.

import { get, post } from "./api.js";
import { clamp } from "./format.js";

const POLL_MILLISECONDS = 400;
const SHORTEST_SPAN = 600;
const REMEMBERED = ["tab", "path", "span", "direction", "colour", "behind", "chosen"];

export const store = {
  /** What never changes: the paths, their stations and the day's hours. */
  setup: null,
  /** The server's newest answer. */
  state: null,
  tab: "diagram",
  path: 0,
  span: null,
  direction: "both",
  colour: "pattern",
  /** Whose trains are drawn behind the plan's: null, "" for today's, or a variant's name. */
  behind: null,
  /** A time in the band, or between the bands, that the side panel shows. */
  chosen: 0,
  /** The blocker that was last chosen. */
  blocker: null,
  message: null,
  /** How many requests are waiting for their answers. */
  waiting: 0,
  /** The answers that `fetched` has had, by name. */
  answers: {},
};

let draw = () => {};
let queue = Promise.resolve();
let poll = null;
const asked = {};

export function update(changes) {
  Object.assign(store, changes);
  draw();
}

export async function start(render) {
  let frame = null;
  draw = () => {
    if (frame !== null) return;
    frame = requestAnimationFrame(() => {
      frame = null;
      render();
    });
  };
  try {
    const setup = await get("setup");
    const remembered = JSON.parse(sessionStorage.getItem(location.pathname) ?? "{}");
    update({ setup, span: setup.span, chosen: middle(setup.span), ...remembered });
    if (setup.notice) update({ message: { problem: setup.notice } });
    accept(await get("state", { path: store.path }));
  } catch (error) {
    complain(error);
  }
  addEventListener("focus", () => store.setup && refresh());
  addEventListener("pagehide", () => {
    const view = Object.fromEntries(REMEMBERED.map((key) => [key, store[key]]));
    if (store.setup) sessionStorage.setItem(location.pathname, JSON.stringify(view));
  });
}

export const middle = (span) => (span.start + span.end) / 2;

/** The path whose trains have come. For a moment it may not be the one that was asked for. */
export const shownPath = () => store.setup.paths[store.state.path];

export function complain(error) {
  update({ message: { problem: error.message, wayOut: error.wayOut, isError: true } });
}

/** Take an answer, unless a newer one has come first or it is of a path that was left. */
function accept(state) {
  if (state.revision < (store.state?.revision ?? 0)) {
    if (store.state.path !== store.path) refresh();
    return;
  }
  if (state.path !== store.path) {
    update({ state: { ...(store.state ?? state), revision: state.revision } });
    refresh();
    return;
  }
  const isNews = state.revision !== store.state?.revision;
  update({ state, blocker: isNews ? null : store.blocker });
  if (state.search && poll === null) poll = setTimeout(followSearch, POLL_MILLISECONDS);
}

export const refresh = () => get("state", { path: store.path }).then(accept, complain);

async function followSearch() {
  try {
    const { search, outcome } = await get("search");
    if (search) {
      update({ state: { ...store.state, search } });
      poll = setTimeout(followSearch, POLL_MILLISECONDS);
      return;
    }
    poll = null;
    await refresh();
    if (outcome) update({ message: { problem: outcome.problem, wayOut: outcome.way_out } });
  } catch (error) {
    poll = null;
    complain(error);
  }
}

/** Do something slow, and show that the page is waiting. Resolves to whether it was done. */
export async function attempt(work) {
  update({ waiting: store.waiting + 1 });
  try {
    await work();
    return true;
  } catch (error) {
    if (error.status === 409) await refresh();
    complain(error);
    return false;
  } finally {
    update({ waiting: store.waiting - 1 });
  }
}

/** Change something on the server. Changes go one at a time, in the order they were made. */
export function change(name, body = {}) {
  const before = queue;
  update({ message: null });
  queue = attempt(async () => {
    await before;
    const { revision } = store.state;
    accept(await post(name, { revision, ...body }, { path: store.path }));
    if (store.state.save_fault) complain(new Error(store.state.save_fault));
  });
  return queue;
}

export const edit = (kind, fields = {}) => change("edit", { edit: { kind, ...fields } });

/**
 * A view's data, asked for once for each `key`. Until it comes, this is the last answer, and an
 * answer to any but the last question is dropped.
 */
export function fetched(name, query, key = store.state.revision) {
  const question = JSON.stringify([query, key]);
  if (asked[name] !== question) {
    asked[name] = question;
    get(name, query).then((answer) => {
      if (asked[name] === question) update({ answers: { ...store.answers, [name]: answer } });
    }, complain);
  }
  return store.answers[name];
}

export function showPath(path) {
  if (path === store.path) return;
  update({ path });
  refresh();
}

/** Show some hours, kept within the day. */
export function showSpan(start, end) {
  const { day } = store.setup;
  const length = clamp(end - start, SHORTEST_SPAN, day.end - day.start);
  const first = clamp((start + end - length) / 2, day.start, day.end - length);
  update({ span: { start: first, end: first + length } });
}

export function pan(seconds) {
  showSpan(store.span.start + seconds, store.span.end + seconds);
}

export function zoom(factor, about = middle(store.span)) {
  const { start, end } = store.span;
  const scale = Math.max(factor, SHORTEST_SPAN / (end - start));
  showSpan(about - (about - start) * scale, about + (end - about) * scale);
}

/** The shown line's bands in order, with the hours between them, which keep today's trips. */
export function periods() {
  const { line, hours } = shownPath();
  const found = [];
  let from = hours?.start ?? Number.POSITIVE_INFINITY;
  const leaveUntil = (time) => {
    const end = Math.min(time, hours?.end ?? 0);
    if (end > from) found.push({ start: from, end, band: null });
  };
  for (const band of store.state.bands.filter((each) => each.lines.includes(line))) {
    leaveUntil(band.start);
    found.push({ start: band.start, end: band.end, band });
    from = Math.max(band.end, hours?.start ?? 0);
  }
  leaveUntil(Number.POSITIVE_INFINITY);
  return found;
}

/** The period that the side panel shows, if the line has any. */
export function chosenPeriod() {
  const all = periods();
  return all.find((each) => store.chosen < each.end) ?? all.at(-1);
}
