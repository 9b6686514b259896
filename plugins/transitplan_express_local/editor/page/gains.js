// Who gains and who loses, by the station where they start.

import { html } from "./controls.js";
import { duration, signed, whole } from "./format.js";
import { fetched, shownPath, store } from "./store.js";

function Stations({ rows }) {
  const most = Math.max(1e-9, ...rows.flatMap((each) => [each.gained, each.lost]));
  const bar = (kind, hours) =>
    html`<td class="bars ${kind}"><div>
      <span style=${{ width: `${(72 * hours) / most}%` }} />${hours >= 0.5 ? whole(hours) : ""}
    </div></td>`;
  const row = (each, n) =>
    html`<tr><th scope="row">${shownPath().stations[n].name}</th><td>${whole(each.riders)}</td>
      <td>${each.riders ? signed(each.change, duration) : ""}</td>
      ${bar("lost", each.lost)}${bar("gained", each.gained)}</tr>`;
  return html`<table class="list by-station">
    <caption>By the station where they start</caption>
    <thead><tr><th>Station</th><th>Riders</th><th>Mean change</th>
      <th>Hours lost</th><th class="words">Hours gained</th></tr></thead>
    <tbody>${rows.map(row)}</tbody>
  </table>`;
}

function Journeys({ title, rows }) {
  const row = (each) =>
    html`<tr><th scope="row" title=${each.journey}>${each.journey}</th><td>${whole(each.riders)}</td>
      <td>${signed(each.change, duration)}</td></tr>`;
  return html`<table class="list">
    <caption>${title}</caption>
    <thead><tr><th>Journey</th><th>Riders</th><th>Change</th></tr></thead>
    <tbody>${rows.length ? rows.map(row) : html`<tr><th class="quiet" colspan="3">None</th></tr>`}</tbody>
  </table>`;
}

export function Gains() {
  if (!store.setup.has_riders) return html`<p class="view">Give --demand to see who gains.</p>`;
  const answer = fetched("gains", { path: store.state.path });
  if (answer?.path !== store.state.path) return null;
  return html`<p class="controls quiet">Changes are in felt minutes and seconds, by each pair's mean
      over the window.${store.setup.is_estimated && " The riders are estimated."}</p>
    <div class="scrolls view gains" tabindex="0">
      <${Stations} rows=${answer.stations} />
      <div><${Journeys} title="Who gains most" rows=${answer.gaining} />
        <${Journeys} title="Who loses most" rows=${answer.losing} /></div>
    </div>`;
}
