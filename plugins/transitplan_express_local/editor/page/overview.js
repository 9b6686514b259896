// The whole day in one bar: each hour's riders and saving, the bands, and the hours in view.

import { drag, html } from "./controls.js";
import { hours, isNil, minute, percent, saving, signed, whole } from "./format.js";
import { middle, pan, periods, showSpan, store } from "./store.js";

function press(event) {
  if (event.button) return;
  const { day } = store.setup;
  const box = event.currentTarget.getBoundingClientRect();
  const secondsAPixel = (day.end - day.start) / box.width;
  const time = day.start + (event.clientX - box.left) * secondsAPixel;
  const { border } = event.target.dataset;
  if (!border && (time < store.span.start || time > store.span.end)) pan(time - middle(store.span));
  const { start, end } = store.span;
  const move = (pixels) => {
    const later = pixels * secondsAPixel;
    showSpan(border === "end" ? start : start + later, border === "start" ? end : end + later);
  };
  drag(event, { move });
}

function key(event) {
  const later = { ArrowLeft: -1800, ArrowRight: 1800 }[event.key];
  if (later) pan(later);
}

export function Overview() {
  const { day, has_riders: hasRiders } = store.setup;
  const share = (seconds) => `${(100 * seconds) / (day.end - day.start)}%`;
  const over = ({ start, end }) => ({ left: share(start - day.start), width: share(end - start) });
  const size = (row) => (hasRiders ? row.riders : row.plan_trips);
  const most = Math.max(1, ...store.state.hours.map(size));
  const hour = (row) => {
    const start = 3600 * row.hour;
    const isSaid = row.saving && !isNil(row.saving, percent);
    const riders = hasRiders ? `, ${whole(row.riders)} riders, saving ${saving(row.saving)}` : "";
    const trips = `${row.plan_trips} trips (today ${row.today_trips})`;
    return html`<div class="hour" style=${over({ start, end: start + 3600 })}
      title="${minute(start)}: ${trips}${riders}">
      <span class="bar" style=${{ height: `${(15 * size(row)) / most}px` }} />
      ${isSaid ? html`<b class=${row.saving > 0 ? "better" : "worse"}>${signed(row.saving, percent)}</b>` : ""}
      <span class="name">${minute(start).slice(0, 2)}</span>
    </div>`;
  };
  const band = (each) => each.band && html`<span class="has-band" style=${over(each)} />`;
  return html`<div class="overview">
    <span class="quiet">${hasRiders ? "Riders, and saving" : "Trips"}<br />by the hour</span>
    <div class="day" role="slider" tabindex="0" aria-label="Hours in view" onKeyDown=${key}
      aria-valuenow=${Math.round(store.span.start)} aria-valuetext=${hours(store.span)}
      aria-valuemin=${day.start} aria-valuemax=${day.end} onPointerDown=${press}>
      ${store.state.hours.map(hour)}${periods().map(band)}
      <div class="window" style=${over(store.span)}>
        <span class="grip start" data-border="start" /><span class="grip end" data-border="end" />
      </div>
    </div>
  </div>`;
}
