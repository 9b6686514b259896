// The side panel's list of the shown line's stopping patterns.

import { Field, html, IconButton } from "./controls.js";
import { count } from "./format.js";
import { edit, store } from "./store.js";
import { Badge, patternsHere } from "./strip.js";

function Pattern({ pattern: { name, stops, reach, trains } }) {
  const skips = stops.slice(reach[0], reach[1]).filter((each) => !each).length;
  const use = trains ? "" : ", no train yet";
  return html`<div class="row">
    <${Badge} name=${name} />
    <${Field} label="Name of ${name}" size="wide" value=${name}
      commit=${(text) => edit("rename_pattern", { pattern: name, name: text })} />
    <span class="quiet">${count(skips, "skip")}${use}</span>
    <${IconButton} icon="remove" label="Remove ${name}, and its trains"
      onClick=${() => edit("remove_pattern", { pattern: name })} />
  </div>`;
}

export function PatternsPanel() {
  const own = patternsHere().slice(1);
  const isSearching = Boolean(store.state.search);
  return html`<section aria-label="Patterns">
    <h2>Patterns <span class="end" />
      <${IconButton} icon="plus" label="Add a pattern" disabled=${isSearching}
        onClick=${() => edit("add_pattern")} />
    </h2>
    <fieldset disabled=${isSearching}>
      ${own.map((each) => html`<${Pattern} key=${each.name} pattern=${each} />`)}
    </fieldset>
    <p class="quiet">${own.length ? "Click a station on the strip map to stop or skip it." : "Local stops everywhere. Add a pattern to skip stations."}</p>
  </section>`;
}
