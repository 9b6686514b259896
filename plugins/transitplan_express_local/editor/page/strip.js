// The strip map: the stations' names, and a column of stops for each pattern.

import { html } from "./controls.js";
import { patternPen } from "./pens.js";
import { edit, shownPath, store } from "./store.js";

const COLUMN = 20;
const measuring = document.createElement("canvas").getContext("2d");

export const patternsHere = () => store.state.patterns.filter((each) => each.stops);

export function stripWidth() {
  measuring.font = `600 11px ${getComputedStyle(document.body).fontFamily}`;
  const names = shownPath().stations.map((each) => measuring.measureText(each.name).width);
  return Math.ceil(Math.min(180, Math.max(60, ...names))) + 24 + COLUMN * patternsHere().length;
}

/** A pattern's first letter, and any number that its name ends in. */
export function Badge({ name }) {
  const letters = [...name][0] + (name.match(/.\s(\d)$/)?.[1] ?? "");
  const background = patternPen(store.state.patterns, name).colour;
  return html`<span class="badge" title=${name} style=${{ background }}>${letters}</span>`;
}

export function StripHeading() {
  const badges = patternsHere().map((each) => html`<${Badge} name=${each.name} />`);
  return html`<div class="strip-heading"><span class="quiet">Stops</span>${badges}</div>`;
}

/** Only one stop of a column is reached by Tab. The arrows go to the rest. */
function moveFocus(event) {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  const stops = [...event.currentTarget.querySelectorAll("button")];
  stops[stops.indexOf(event.target) + step]?.focus();
  event.preventDefault();
}

function Column({ pattern, rows }) {
  const [{ stations }, { name, stops, reach }] = [shownPath(), pattern];
  const isLocal = pattern === store.state.patterns[0];
  const stop = (station, row) => {
    const isEnd = row === 0 || row === stations.length - 1;
    const place = { top: `${rows[row]}px` };
    const isBeyond = row < reach[0] || row > reach[1];
    if (isEnd) return !isBeyond && html`<span class="stop end" style=${place} />`;
    const toggle = () =>
      isLocal
        ? edit("add_pattern", { skips: [station.id] })
        : edit("stop_or_skip", { pattern: name, station: station.id });
    const action = isLocal ? "Start a new pattern that skips" : stops[row] ? "Skip" : "Stop at";
    return html`<button class="stop ${isBeyond ? "beyond" : ""}" style=${place}
      role="checkbox" aria-checked=${stops[row]}
      aria-label="${name} stops at ${station.name}" title="${action} ${station.name}"
      tabindex=${row === 1 ? 0 : -1} disabled=${Boolean(store.state.search)} onClick=${toggle} />`;
  };
  const line = { top: `${rows[reach[0]]}px`, height: `${rows[reach[1]] - rows[reach[0]]}px` };
  return html`<div class="column" role="group" aria-label="Stops of ${name}" onKeyDown=${moveFocus}
    style=${{ color: patternPen(store.state.patterns, name).colour }}>
    <span class="track" style=${line} />${stations.map(stop)}
  </div>`;
}

export function Strip({ rows, height }) {
  const name = (station, row) =>
    html`<span class=${station.can_turn && "turns"} style=${{ top: `${rows[row]}px` }}
      title="${station.name}, ${station.kilometres.toFixed(1)} km">${station.name}</span>`;
  const isTight = rows.some((y, row) => y - rows[row - 1] < 12);
  const column = (each) => html`<${Column} key=${each.name} pattern=${each} rows=${rows} />`;
  return html`<div class="strip ${isTight ? "tight" : ""}" style=${{ height: `${height}px` }}>
    <div class="names">${shownPath().stations.map(name)}</div>
    ${patternsHere().map(column)}
  </div>`;
}
