// The page as a whole.

import { PeriodPanel } from "./band.js";
import { BlockersPanel } from "./blockers.js";
import { Choice, html, IconButton, Switch } from "./controls.js";
import { Diagram } from "./diagram.js";
import { Figures } from "./figures.js";
import { Gains } from "./gains.js";
import { Header, undoOrRedo } from "./header.js";
import { Loads } from "./loads.js";
import { Overview } from "./overview.js";
import { PatternsPanel } from "./patterns.js";
import { shownPath, showPath, showSpan, start, store, update, zoom } from "./store.js";
import { Timetable } from "./timetable.js";
import { Variants } from "./variants.js";
import { render } from "./vendor/preact.js";

const TABS = {
  diagram: ["Diagram", Diagram],
  loads: ["Loads", Loads],
  gains: ["Gains and losses", Gains],
  timetable: ["Timetable", Timetable],
  variants: ["Variants", Variants],
};

function Tabs() {
  const names = Object.keys(TABS);
  const key = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = (names.indexOf(store.tab) + step + names.length) % names.length;
    event.currentTarget.children[next].focus();
    update({ tab: names[next] });
  };
  const tab = (name) =>
    html`<button role="tab" aria-selected=${name === store.tab} tabindex=${name === store.tab ? 0 : -1}
      onClick=${() => update({ tab: name })}>${TABS[name][0]}</button>`;
  return html`<div role="tablist" onKeyDown=${key}>${names.map(tab)}</div>`;
}

function PathChoices() {
  const { stations } = shownPath();
  const paths = store.setup.paths.map((each, n) => [n, each.name]);
  const towards = [stations.at(-1), stations[0]].map((each, n) => [n, `To ${each.name}`]);
  return html`<${Choice} label="Route" size="route" value=${store.path} options=${paths} choose=${showPath} />
    <${Choice} label="Direction" size="direction" value=${store.direction}
      options=${[["both", "Both ways"], ...towards]} choose=${(direction) => update({ direction })} />`;
}

function DiagramChoices() {
  const { day, has_riders: hasRiders } = store.setup;
  const variants = store.state.variants.map((name) => [name, name]);
  const colours = html`<span class="quiet">Colour by</span>
    <${Switch} label="Colour by" value=${store.colour} choose=${(colour) => update({ colour })}
      options=${[["pattern", "Pattern"], ["load", "Load"]]} />`;
  return html`<div class="row controls">
    ${hasRiders && colours}
    <span class="quiet">Behind</span>
    <${Choice} label="Trains behind" value=${store.behind} choose=${(behind) => update({ behind })}
      options=${[[null, "Nothing"], ["", "Today"], ...variants]} />
    <span class="end" />
    <${IconButton} icon="minus" label="Zoom out" onClick=${() => zoom(1.5)} />
    <${IconButton} icon="plus" label="Zoom in" onClick=${() => zoom(2 / 3)} />
    <button onClick=${() => showSpan(day.start, day.end)}>Whole day</button>
  </div>`;
}

function Message() {
  const { problem, wayOut, isError } = store.message;
  return html`<div class="message ${isError ? "error" : ""}" role=${isError ? "alert" : "status"}>
    <p>${problem} <span class="quiet">${wayOut}</span></p>
    <${IconButton} icon="remove" label="Dismiss" onClick=${() => update({ message: null })} />
  </div>`;
}

function Page() {
  const message = store.message && html`<${Message} />`;
  if (!store.state) return message || html`<p class="view quiet">Loading…</p>`;
  const [name, View] = TABS[store.tab];
  return html`<${Header} /><${Figures} />
    <main aria-busy=${store.waiting > 0} data-revision=${store.state.revision}
      data-path=${store.state.path}>
      <nav><${Tabs} /><span class="end" />${store.tab !== "variants" && html`<${PathChoices} />`}</nav>
      <div class="tab" role="tabpanel" aria-label=${name}>
        ${store.tab === "diagram" && html`<${DiagramChoices} />`}
        <${View} />
      </div>
      ${["diagram", "timetable"].includes(store.tab) && html`<${Overview} />`}
      ${message}
    </main>
    <aside><div class="scrolls"><${PeriodPanel} /><${PatternsPanel} /></div><${BlockersPanel} /></aside>`;
}

addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  if (key === "escape" && store.message) update({ message: null });
  if (!store.state || !(event.ctrlKey || event.metaKey) || !"zy".includes(key)) return;
  if (event.target.matches("input[type=text]")) return;
  undoOrRedo(key === "y" || event.shiftKey ? "redo" : "undo");
  event.preventDefault();
});

start(() => {
  document.title = store.setup ? `${store.setup.title} · transitplan` : "transitplan";
  render(html`<${Page} />`, document.body);
});
