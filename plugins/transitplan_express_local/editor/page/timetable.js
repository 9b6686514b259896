// The trains in view as a table, with a row for each station and a column for each train.

import { html } from "./controls.js";
import { clock, minute } from "./format.js";
import { callAt } from "./geometry.js";
import { shownPath, store } from "./store.js";
import { Badge } from "./strip.js";

/** A train that starts further along goes after the last that has left its first station by then. */
function inOrder(trains) {
  const along = (train) => (train.direction ? -train.row : train.row);
  const columns = [];
  for (const train of trains.toSorted((a, b) => along(a) - along(b))) {
    const there = (other) => other.depart[callAt(other, train.row)] ?? other.depart.at(-1);
    columns.splice(columns.findLastIndex((each) => there(each) <= train.depart[0]) + 1, 0, train);
  }
  return columns;
}

function Table({ direction }) {
  const { start, end } = store.span;
  const isInView = ({ depart }) => depart[0] >= start && depart[0] < end;
  const isListed = (train) => train.is_ours && train.direction === direction && isInView(train);
  const trains = inOrder(store.state.trains.filter(isListed));
  const stations = shownPath().stations.map((station, row) => ({ ...station, row }));
  if (direction) stations.reverse();
  const cell = (train, row) => {
    const call = callAt(train, row);
    const kind = train.is_express ? "express" : "";
    if (train.stops[call] === undefined) return html`<td />`;
    if (!train.stops[call]) return html`<td class="quiet" aria-label="Does not stop">|</td>`;
    return html`<td class=${kind} title="${clock(train.arrive[call])} to ${clock(train.depart[call])}"
      >${minute(train.depart[call])}</td>`;
  };
  const heading = (train) =>
    html`<th scope="col" title=${train.label}
      >${train.pattern ? html`<${Badge} name=${train.pattern} />` : "today"}</th>`;
  return html`<table class="times">
    <caption>Towards ${stations.at(-1).name}</caption>
    <thead><tr><th scope="col">Departures</th>${trains.map(heading)}</tr></thead>
    <tbody>${stations.map(
      ({ name, row, can_turn: canTurn }) => html`<tr class=${canTurn && "turns"}>
      <th scope="row">${name}</th>${trains.map((train) => cell(train, row))}</tr>`,
    )}</tbody>
  </table>`;
}

export function Timetable() {
  const directions = store.direction === "both" ? [0, 1] : [store.direction];
  return html`<div class="scrolls view" tabindex="0">
    ${directions.map((each) => html`<${Table} direction=${each} />`)}
  </div>`;
}
