// Named variants, side by side with today and with the service on the page.

import { html, IconButton } from "./controls.js";
import { duration, saving, signed, whole } from "./format.js";
import { change, fetched, store, update } from "./store.js";

const loser = (pair) => `${pair.journey}, ${signed(pair.change, duration)}`;

const ROWS = [
  ["saving", "Felt time saved", saving],
  ["felt", "Journey, as felt (min:s)", duration],
  ["clock", "Journey, by the clock", duration],
  ["fleet", "Fleet", whole],
  ["in_service", "In service at once", whole],
  ["train_kilometres", "Train-km", whole],
  ["peak_load", "Fullest train", whole],
  ["blockers", "Blockers", whole],
  ["loser", "Who loses most", loser],
  ["fault", "Cannot be opened", String],
];

async function keep(event) {
  event.preventDefault();
  const [form, name] = [event.target, event.target.elements.name.value.trim()];
  const isTaken = store.state.variants.includes(name);
  if (isTaken && !confirm(`Replace the variant "${name}"?`)) return;
  if (await change("keep_variant", { name })) form.reset();
}

function remove(name) {
  if (!confirm(`Remove the variant "${name}"?`)) return;
  if (store.behind === name) update({ behind: null });
  change("remove_variant", { name });
}

export function Variants() {
  const { page, variants } = fetched("variants", {}) ?? { page: store.state.figures, variants: [] };
  const columns = [
    { ...store.setup.today, name: "Today", saving: null, blockers: null },
    { ...page, name: "On the page" },
    ...variants,
  ];
  const has = (column, key) => (column[key] ?? null) !== null;
  const row = ([key, words, write]) =>
    columns.some((each) => has(each, key)) &&
    html`<tr data-figure=${key}><th scope="row">${words}</th>
      ${columns.map((each) => html`<td>${has(each, key) ? write(each[key]) : ""}</td>`)}</tr>`;
  const actions = ({ name }) =>
    html`<td><button aria-label="Open ${name}" disabled=${Boolean(store.state.search)}
        onClick=${() => change("open_variant", { name })}>Open</button>
      <${IconButton} icon="remove" label="Remove ${name}" onClick=${() => remove(name)} /></td>`;
  return html`<form class="row controls" onSubmit=${keep}>
      <input type="text" name="name" class="name" aria-label="Variant's name" placeholder="A name for this service"
        required maxlength="60" autocomplete="off" />
      <button class="primary">Keep as a variant</button>
      ${store.setup.is_estimated && html`<span class="quiet">The riders are estimated.</span>`}
    </form>
    <div class="scrolls view"><table class="list variants">
      <thead><tr><td />${columns.map((each) => html`<th scope="col">${each.name}</th>`)}</tr></thead>
      <tbody>${ROWS.map(row)}<tr><td colspan="3" />${variants.map(actions)}</tr></tbody>
    </table></div>`;
}
