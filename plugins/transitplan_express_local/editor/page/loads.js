// The loads by link and hour, for each direction of the shown path.

import { html, Switch } from "./controls.js";
import { minute, signed, whole } from "./format.js";
import { fetched, shownPath, store } from "./store.js";
import { Component } from "./vendor/preact.js";

const SHADES = ["#fffaf0", "#fdebc8", "#f8cf94", "#eda45c", "#c9622a", "#9c3316", "#5c0d0d"];
const BLUES = ["#f5f9fd", "#dcebf7", "#b9d7ee", "#8bbbe0", "#3a7fb8", "#235c8f", "#0c2f52"];
const MEASURES = { loads: "Riders on the fullest train", trains: "Trains an hour" };

function shade(shades, share) {
  const step = Math.min(shades.length - 1, Math.floor(share * shades.length));
  return { background: shades[step], color: step > 3 ? "#fff" : "inherit" };
}

export class Loads extends Component {
  state = { which: "plan", measure: store.setup.has_riders ? "loads" : "trains" };

  table({ hours, directions }, direction) {
    const { which, measure } = this.state;
    const { stations, capacity } = shownPath();
    const { plan, today } = directions[direction][measure];
    const names = (direction ? stations.toReversed() : stations).map((each) => each.name);
    const values = plan.map((row, link) =>
      row.map((value, n) => ({
        plan: value,
        today: today[link][n],
        change: value - today[link][n],
      })),
    );
    const scale = which === "change" ? ["change"] : ["plan", "today"];
    const most = Math.max(
      1,
      ...values.flat().flatMap((each) => scale.map((k) => Math.abs(each[k]))),
    );
    const cell = (each) => {
      const value = each[which];
      const isBlue = which === "change" ? value < 0 : measure === "trains";
      const isOver = measure === "loads" && which !== "change" && capacity && value > capacity;
      const words = which === "change" ? signed(value) : whole(value);
      return html`<td class=${isOver ? "over" : ""} title="Plan ${whole(each.plan)}, today ${whole(each.today)}"
        style=${value ? shade(isBlue ? BLUES : SHADES, Math.abs(value) / most) : {}}>${value ? words : ""}</td>`;
    };
    return html`<table class="grid">
      <caption>Towards ${names.at(-1)}</caption>
      <thead><tr><th scope="col">Leaving</th>
        ${hours.map((hour) => html`<th scope="col">${minute(3600 * hour).slice(0, 2)}</th>`)}</tr></thead>
      <tbody>${values.map(
        (row, link) => html`<tr>
        <th scope="row" title="${names[link]} to ${names[link + 1]}">${names[link]}</th>${row.map(cell)}</tr>`,
      )}
      </tbody>
    </table>`;
  }

  render(_, { which, measure }) {
    const answer = fetched("loads", { path: store.state.path });
    if (answer?.path !== store.state.path) return null;
    const { capacity } = shownPath();
    const notes = [
      "The trains of every route count.",
      measure === "loads" && capacity ? `Underlined: over ${whole(capacity)}.` : "",
      measure === "loads" && store.setup.is_estimated ? "The riders are estimated." : "",
    ];
    const directions = store.direction === "both" ? [0, 1] : [store.direction];
    return html`<div class="row controls">
        <${Switch} label="Measure" value=${measure} options=${Object.entries(MEASURES)}
          choose=${(chosen) => this.setState({ measure: chosen })} />
        <${Switch} label="Timetable shown" value=${which} choose=${(chosen) => this.setState({ which: chosen })}
          options=${[["plan", "Plan"], ["today", "Today"], ["change", "Change"]]} />
        <span class="quiet">${notes.join(" ")}</span>
      </div>
      <div class="scrolls view" tabindex="0">${directions.map((each) => this.table(answer, each))}</div>`;
  }
}
