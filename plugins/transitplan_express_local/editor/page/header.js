// The top bar: undo and redo, the search, and the outputs.

import { download, post } from "./api.js";
import { html, IconButton, Menu } from "./controls.js";
import { count, saving } from "./format.js";
import { attempt, change, edit, store, update } from "./store.js";

const DOWNLOADS = {
  "service.toml": "Service file",
  "feed.zip": "GTFS feed",
  "timetable.xlsx": "Timetable, for Excel",
  "timetable.csv": "Timetable, as CSV",
  "report.html": "Report",
  "day.json": "Figures, as JSON",
};

export function undoOrRedo(name) {
  if (store.state[name] !== null && !store.state.search) change(name);
}

function write(name) {
  return attempt(async () => {
    const { message } = await post(name, { revision: store.state.revision });
    update({ message: { problem: message } });
  });
}

function save(name) {
  return attempt(async () => {
    const warnings = await download(name);
    update({ message: warnings.length ? { problem: warnings.join("\n") } : null });
  });
}

function Outputs() {
  const { outputs, service_file: serviceFile } = store.setup;
  const overwrite = () =>
    confirm(`Replace ${serviceFile} with this service? Its comments are lost.`) &&
    write("overwrite");
  const items = Object.entries(DOWNLOADS).map(([name, words]) => [() => save(name), words, name]);
  if (outputs.length) items.push([() => write("write"), "Write", outputs.join(", ")]);
  if (serviceFile) items.push([overwrite, "Overwrite the input", serviceFile]);
  return html`<button popovertarget="outputs">Export…</button>
    <${Menu} id="outputs" items=${items} choose=${(action) => action()} />`;
}

function Search() {
  const { search, bands } = store.state;
  const pins = bands.flatMap((band) => band.trains.flatMap((each) => each.pinned)).filter(Boolean);
  if (!search) {
    const unpin = html`<button title="The search holds pinned departures, with their bands"
      onClick=${() => edit("unpin_all")}>Unpin ${count(pins.length, "departure")}</button>`;
    return html`${pins.length > 0 && unpin}
      <button key="search" class="primary" disabled=${!store.setup.has_riders}
        onClick=${() => change("improve")}>Improve from here</button>`;
  }
  const best = search.saving === null ? "" : `, best ${saving(search.saving)}`;
  return html`<span role="status">${search.activity}${best}, ${Math.round(search.seconds)} s</span>
    <progress aria-label="Search" max="1" ...${search.share === null ? {} : { value: search.share }} />
    <button key="search" class="primary" onClick=${() => attempt(() => post("stop"))}
      >${search.is_stopping ? "Stopping…" : "Stop"}</button>`;
}

export function Header() {
  const { setup, state, waiting } = store;
  const step = (name, words) =>
    html`<${IconButton} icon=${name} label=${state[name] === null ? words : `${words}: ${state[name]}`}
      disabled=${state[name] === null || Boolean(state.search)} onClick=${() => undoOrRedo(name)} />`;
  const kept = state.save_fault ? "Edits are not being kept" : "Edits are kept";
  return html`<header>
    <span class="brand">transitplan</span>
    <h1 class="cut">${setup.title}</h1>
    <span class="cut date">${setup.date}</span>
    <span class="end kept" title=${state.save_fault ?? setup.edits_file}>${waiting ? "Working…" : kept}</span>
    ${step("undo", "Undo")}${step("redo", "Redo")}
    <${Search} /><${Outputs} />
  </header>`;
}
