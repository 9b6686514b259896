// Above the diagram: the bands, whose borders can be dragged, and the times.

import { drag, html } from "./controls.js";
import { clamp, clock, hours, interval, minute } from "./format.js";
import { chosenPeriod, edit, middle, periods, shownPath, store, update } from "./store.js";
import { Component } from "./vendor/preact.js";

const BORDER_STEP = 300;

/** A band's trains on the shown line, as `2 Local, Express · 15 min`. */
export function bandWords(band) {
  const trains = band.trains.filter((each) => each.line === shownPath().line);
  const names = [...new Set(trains.map((each) => each.pattern))].map((name) => {
    const number = trains.filter((each) => each.pattern === name).length;
    return number > 1 ? `${number} ${name}` : name;
  });
  const intervals = [...new Set(trains.map((each) => interval(each.every)))];
  return trains.length ? `${intervals.join("/")} min · ${names.join(", ")}` : "No trains";
}

export class Ruler extends Component {
  state = { moved: null };

  /** Drag a band by one of its borders, or by both. */
  press(event, band, borders) {
    event.stopPropagation();
    if (event.button || store.state.search) return;
    const { secondsAPixel } = this.props.frame;
    const moved = { band, start: band.start, end: band.end };
    const cancel = () => this.setState({ moved: null });
    drag(event, {
      move: (pixels) => {
        const held = band[borders[0]];
        const time = Math.round((held + pixels * secondsAPixel) / BORDER_STEP) * BORDER_STEP;
        for (const border of borders) moved[border] = band[border] + time - held;
        this.setState({ moved });
      },
      drop: async () => {
        const [start, end] = [clock(moved.start), clock(moved.end)];
        const isMoved = moved.start !== band.start || moved.end !== band.end;
        if (isMoved && (await edit("move_band", { band: band.key, start, end }))) {
          update({ chosen: middle(moved) });
        }
        cancel();
      },
      cancel,
    });
  }

  period(period, isChosen) {
    const [{ frame }, { band }] = [this.props, period];
    const isMoved = band && this.state.moved?.band === band;
    const span = isMoved ? this.state.moved : period;
    const [left, right] = [span.start, span.end].map((t) => clamp(frame.x(t), -9, frame.width + 9));
    if (!isMoved && (right <= 0 || left >= frame.width)) return null;
    const words = `${hours(span)}  ${band ? bandWords(band) : "Today's trips"}`;
    const grip = (border) =>
      html`<span class="grip ${border}" onPointerDown=${(e) => this.press(e, band, [border])} />`;
    return html`<button class="period ${band ? "band" : "today"} ${isMoved ? "moved" : ""}"
      aria-pressed=${isChosen} title=${words}
      style=${{ left: `${left}px`, width: `${Math.max(4, right - left - 1)}px` }}
      onPointerDown=${(event) => band && this.press(event, band, ["start", "end"])}
      onClick=${() => update({ chosen: middle(period) })}>
      ${band && grip("start")}${words}${band && grip("end")}
    </button>`;
  }

  render({ frame }) {
    const chosen = chosenPeriod();
    const fits = (time) => frame.x(time) > 16 && frame.x(time) < frame.width - 16;
    const tick = (time) =>
      html`<span class="tick ${time % 3600 ? "" : "hour"}" style=${{ left: `${frame.x(time)}px` }}
        >${minute(time)}</span>`;
    return html`<div class="ruler" style=${{ width: `${frame.width}px` }}>
      ${periods().map((each) => this.period(each, each.start === chosen.start))}
      ${frame.ticks(56).filter(fits).map(tick)}
    </div>`;
  }
}
