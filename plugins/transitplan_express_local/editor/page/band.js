// The side panel's first part: the chosen band, or the chosen hours of today's trips.

import { Choice, Field, html, IconButton, Menu } from "./controls.js";
import { clamp, clock, count, hours, interval } from "./format.js";
import * as page from "./store.js";
import { Badge, patternsHere } from "./strip.js";
import { Component } from "./vendor/preact.js";

const { edit, store } = page;

/** A bare number is minutes here, where the service file would take it for seconds. */
const asInterval = (text) => (/^[\d.]+$/.test(text) ? `${text}min` : text);

function goTo(period) {
  page.update({ chosen: page.middle(period) });
  const { start, end } = store.span;
  if (period.start >= end || period.end <= start) page.pan(period.start - start - 600);
}

export function PeriodPanel() {
  const [all, period] = [page.periods(), page.chosenPeriod()];
  if (!period) {
    return html`<section><h2>Today's trips</h2>
      <p class="quiet">None of this route's trips can be replanned in the window.</p></section>`;
  }
  const at = all.findIndex((each) => each.start === period.start);
  const [before, after] = [all[at - 1], all[at + 1]];
  const key = `${page.shownPath().line} ${hours(period)}`;
  const body = period.band
    ? html`<${Band} key="${page.shownPath().line} ${at}" band=${period.band} before=${before} after=${after} />`
    : html`<${TodaysTrips} key=${key} period=${period} />`;
  return html`<section aria-label="Band">
    <h2>${period.band ? "Band" : "Today's trips"} <span class="quiet">${hours(period)}</span>
      <span class="end" />
      <${IconButton} icon="previous" label="Earlier hours" disabled=${!before} onClick=${() => goTo(before)} />
      <${IconButton} icon="next" label="Later hours" disabled=${!after} onClick=${() => goTo(after)} />
    </h2>
    <fieldset disabled=${Boolean(store.state.search)}>${body}</fieldset>
  </section>`;
}

class TodaysTrips extends Component {
  state = { start: null, end: null, isShared: true };

  render({ period }, { isShared, ...typed }) {
    const { line, shares } = page.shownPath();
    const inView = (time) => clamp(Math.round(time / 1800) * 1800, period.start, period.end);
    const seen = { start: inView(store.span.start), end: inView(store.span.end) };
    const usual = seen.end - seen.start < 1800 ? period : seen;
    const [start, end] = ["start", "end"].map((border) => typed[border] ?? clock(usual[border]));
    const fields = { line, shared: isShared };
    const convert = async () => {
      const known = new Set(store.state.bands.map((each) => `${each.key}`));
      if (!(await edit("nearest_band", { ...fields, start, end }))) return;
      const made = page.periods().find((each) => each.band && !known.has(`${each.band.key}`));
      if (made) goTo(made);
    };
    const box = (border, label, value) =>
      html`<input type="text" class="time" aria-label=${label} value=${value}
        onInput=${(event) => this.setState({ [border]: event.target.value })}
        onKeyDown=${(event) => event.key === "Enter" && convert()} />`;
    const sharing = html`<label class="row"><input type="checkbox" checked=${isShared}
      onChange=${(event) => this.setState({ isShared: event.target.checked })} />
      <span>With ${shares.join(", ")}, on the same track</span></label>`;
    return html`<p class="quiet">These hours run as they do today. To change them, start from the
        repeating service that is nearest to their trips.</p>
      <div class="row">${box("start", "From", start)} to ${box("end", "Until", end)}
        <button class="primary" onClick=${convert}>Make a band</button></div>
      ${shares.length > 0 && sharing}
      <div class="row"><button onClick=${() => edit("nearest_day", fields)}>Make bands for the whole day</button></div>`;
  }
}

class Band extends Component {
  state = { at: null };

  render({ band, before, after }, { at }) {
    const { line } = page.shownPath();
    const change = (kind, fields) => edit(kind, { band: band.key, ...fields });
    const borders = { start: clock(band.start), end: clock(band.end) };
    const move = (border, fixed) => async (time) => {
      const isDone = await change("move_band", { ...borders, [border]: time });
      const moved = page.periods().find((each) => each.band && each[fixed] === band[fixed]);
      if (isDone && moved) page.update({ chosen: page.middle(moved) });
      return isDone;
    };
    const halfway = clock(Math.round(page.middle(band) / 300) * 300);
    const cut = at?.hours === hours(band) ? at.text : halfway;
    const split = () => change("split_band", { time: cut });
    const join = (other, border, words) =>
      html`<button disabled=${!other?.band} title="Let this band's trains run in those hours too"
        onClick=${() => change("join_bands", { until: clock(other[border]) })}>${words}</button>`;
    const trains = band.trains.map((train, place) => ({ train, place }));
    const [own, others] = [true, false].map((is) =>
      trains.filter(({ train }) => (train.line === line) === is),
    );
    const intervals = [...new Set(own.map(({ train }) => interval(train.every)))];
    const card = (each) =>
      html`<${Train} key="${each.place} of ${trains.length}" band=${band} ...${each} />`;
    const rest = html`<details>
      <summary>${count(others.length, "train")} of other routes</summary>${others.map(card)}
    </details>`;
    const patterns = patternsHere().map(({ name }) => [name, name]);
    const kept = html`<p class="quiet">It keeps ${band.kept} of today's trips.</p>`;
    return html`<div class="row">
        <${Field} label="From" value=${borders.start} commit=${move("start", "end")} /> to
        <${Field} label="Until" value=${borders.end} commit=${move("end", "start")} />
        <span class="end">all every</span>
        <${Field} label="Interval of all the trains" size="number"
          value=${intervals.length === 1 ? intervals[0] : ""}
          commit=${(text) => change("interval", { line, every: asInterval(text) })} /> min
      </div>
      <div class="row">
        <button onClick=${split}>Split at</button>
        <input type="text" class="time" aria-label="Time to split at" value=${cut}
          onInput=${({ target }) => this.setState({ at: { hours: hours(band), text: target.value } })}
          onKeyDown=${(event) => event.key === "Enter" && split()} />
        <span class="end">Join</span>${join(before, "start", "earlier")}${join(after, "end", "later")}
      </div>
      <div class="row">
        <button popovertarget="new-train">Add a train…</button>
        <${Menu} id="new-train" items=${[...patterns, [null, "With a new pattern"]]}
          choose=${(pattern) => change("add_train", { line, pattern })} />
        <button title="Choose the departures that are not pinned afresh, for the riders"
          onClick=${() => change("retime")}>Retime</button>
        <button class="end" title="Remove the band, so that these hours run as they do today"
          onClick=${() => change("remove_band")}>Back to today</button>
      </div>
      ${own.map(card)}${others.length > 0 && rest}${band.kept > 0 && kept}`;
  }
}

function Train({ band, train, place }) {
  const change = (kind, fields) => edit(kind, { band: band.key, train: place, ...fields });
  const names = store.state.patterns.filter((each) => each.stops || each.name === train.pattern);
  const isOwn = train.line === page.shownPath().line;
  const turnbacks = train.turnbacks.map(({ id, name }) => [id, name]);
  const end = (direction) => {
    const between = (id) => train.between.with(direction, id);
    const isPinned = train.pinned[direction];
    const time = train.leaves[direction] === null ? null : clock(train.leaves[direction]);
    const name = train.turnbacks.find((each) => each.id === train.between[direction]).name;
    const departure = html`<${Field} label="First departure from ${name}" value=${time}
        commit=${(text) => change("pin", { direction, time: text })} />
      <${IconButton} icon="pin" label="Pin the departure from ${name}" aria-pressed=${isPinned}
        onClick=${() => change("pin", { direction, time: isPinned ? null : time })} />`;
    return html`<div class="row">
      <span class="quiet from">from</span>
      <${Choice} label=${direction ? "Second end" : "First end"} size="wide" options=${turnbacks}
        value=${train.between[direction]} choose=${(id) => change("turn", { between: between(id) })} />
      ${time ? departure : html`<span class="quiet one-way">one way</span>`}
    </div>`;
  };
  return html`<div class="train" role="group" aria-label="Train ${place + 1}">
    ${!isOwn && html`<div class="quiet cut">${train.route}</div>`}
    <div class="row">
      <${Badge} name=${train.pattern} />
      <${Choice} label="Pattern" size="wide" value=${train.pattern}
        options=${names.map(({ name }) => [name, name])}
        choose=${(pattern) => change("use_pattern", { pattern })} />
      every <${Field} label="Interval" size="number" value=${interval(train.every)}
        commit=${(text) => change("interval", { every: asInterval(text) })} /> min
      <${IconButton} icon="remove" label="Remove the train" 
        onClick=${(event) => event.detail < 2 && change("remove_train")} />
    </div>
    ${end(0)}${end(1)}
  </div>`;
}
