// The time-distance diagram, with the strip map beside it, and what the pointer and the keys do.

import { drag, html, Swatch } from "./controls.js";
import { paint } from "./drawing.js";
import { clock, duration, minute, whole } from "./format.js";
import { Frame, stationRows } from "./geometry.js";
import { BEHIND, LOAD_PENS, OTHER_ROUTE, patternPen, TODAYS_EXPRESS } from "./pens.js";
import { Ruler } from "./ruler.js";
import * as page from "./store.js";
import { Strip, StripHeading, stripWidth } from "./strip.js";
import { Component, createRef } from "./vendor/preact.js";

const { store } = page;

const KEYS =
  "Left and right pan; plus and minus zoom; up and down choose a train; " +
  "Shift with left or right moves it by a minute.";

const fullLoad = () => page.shownPath().capacity || store.setup.today.peak_load;

function trainsBehind() {
  if (store.behind === null) return null;
  const query = { path: store.state.path, variant: store.behind };
  const answer = page.fetched("trains", query, store.behind && store.state.revision);
  return answer?.path === store.state.path ? answer.trains : null;
}

const isShown = (train) => store.direction === "both" || store.direction === train.direction;

export class Diagram extends Component {
  state = { width: 0, height: 0, pointed: null, moved: null };
  sheet = createRef();
  canvas = createRef();

  componentDidMount() {
    const sheet = this.sheet.current;
    this.observer = new ResizeObserver(() =>
      this.setState({ width: sheet.clientWidth, height: sheet.clientHeight }),
    );
    this.observer.observe(sheet);
  }

  componentWillUnmount() {
    this.observer.disconnect();
  }

  componentDidUpdate() {
    const { state, setup, blocker } = store;
    const { stations } = page.shownPath();
    const behind = trainsBehind();
    const choices = [store.span, store.direction, store.colour, store.chosen, blocker];
    const shown = [
      state.trains,
      behind,
      ...Object.values(this.state),
      devicePixelRatio,
      ...choices,
    ];
    if (shown.every((each, n) => each === this.painted?.[n])) return;
    this.painted = shown;
    paint(this.canvas.current, this.frame, {
      trains: state.trains.filter(isShown),
      behind: (behind ?? []).filter((each) => each.is_ours && isShown(each)),
      patterns: state.patterns,
      periods: page.periods(),
      chosen: page.chosenPeriod(),
      fullLoad: store.colour === "load" && fullLoad(),
      hasRiders: setup.has_riders,
      pointed: this.pointed,
      moved: this.state.moved,
      stations,
      blocker,
    });
    const row = stations.findIndex((each) => each.id === blocker?.station);
    if (row >= 0 && blocker !== this.scrolledTo) {
      this.scrolledTo = blocker;
      this.sheet.current.scrollTop = this.frame.rows[row] - this.state.height / 2;
    }
  }

  /** The train that is pointed at. After a move, it is the one that leaves at the new time. */
  get pointed() {
    const { pointed } = this.state;
    const same = (train) => ["leaves", "from", "to", "row"].every((k) => train[k] === pointed[k]);
    return pointed && store.state.trains.find(same);
  }

  trainUnder(event) {
    return this.frame.trainAt(store.state.trains.filter(isShown), event.offsetX, event.offsetY);
  }

  point = (event) => {
    if (event.buttons || this.state.moved) return;
    const pointed = this.trainUnder(event);
    if (pointed !== this.state.pointed) this.setState({ pointed });
  };

  press = (event) => {
    if (event.button) return;
    const [train, { frame }] = [this.trainUnder(event), this];
    const click = () => page.update({ chosen: train?.leaves ?? frame.time(event.offsetX) });
    if (!train?.source || store.state.search) {
      const { start, end } = store.span;
      const back = (pixels) => pixels * frame.secondsAPixel;
      const move = (pixels) => page.showSpan(start - back(pixels), end - back(pixels));
      drag(event, { click, move });
      return;
    }
    const step = Math.max(store.setup.step, frame.secondsAPixel > 5 ? 30 : 0);
    const snapped = (time) => Math.round(time / step) * step;
    let later = 0;
    drag(event, {
      click,
      move: (pixels) => {
        later = snapped(train.leaves + pixels * frame.secondsAPixel) - train.leaves;
        this.setState({ pointed: train, moved: { train, later } });
      },
      drop: () => this.move(train, later),
      cancel: () => this.setState({ moved: null }),
    });
  };

  async move(train, later) {
    const [band, place, direction] = train.source;
    const leaves = train.leaves + later;
    const fields = { band: store.state.bands[band].key, train: place, direction };
    page.update({ chosen: train.leaves });
    this.setState({ moved: { train, later } });
    const isDone = await page.edit("pin", { ...fields, time: clock(leaves), is_first: false });
    this.setState({ moved: null, pointed: isDone ? { ...train, leaves } : train });
  }

  wheel = (event) => {
    const sheet = this.sheet.current;
    const isSideways = event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY);
    if (isSideways) page.pan((event.deltaX || event.deltaY) * this.frame.secondsAPixel);
    else if (event.ctrlKey || sheet.scrollHeight <= sheet.clientHeight) {
      page.zoom(1.002 ** event.deltaY, this.frame.time(event.offsetX));
    } else return;
    event.preventDefault();
  };

  key = (event) => {
    const { pointed } = this;
    const sideways = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const onward = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    const factor = { "+": 2 / 3, "=": 2 / 3, "-": 1.5 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (sideways && event.shiftKey) {
      if (pointed?.source && !this.state.moved) this.move(pointed, 60 * sideways);
    } else if (sideways) page.pan((sideways * (store.span.end - store.span.start)) / 6);
    else if (onward) this.chooseTrain(onward);
    else if (factor) page.zoom(factor);
    else if (event.key === "Escape") this.setState({ pointed: null });
    else return;
    event.preventDefault();
  };

  chooseTrain(onward) {
    const trains = store.state.trains.filter((each) => each.is_ours && isShown(each));
    const at = trains.indexOf(this.pointed);
    const first = trains.find((each) => each.depart[0] >= store.span.start) ?? trains.at(-1);
    const pointed = at < 0 ? first : trains[at + onward];
    if (!pointed) return;
    const [{ start, end }, time] = [store.span, pointed.depart[0]];
    if (time < start || time > end) page.pan(time - start - (end - start) / 4);
    page.update({ chosen: pointed.leaves });
    this.setState({ pointed });
  }

  render(_, { width, height }) {
    const rows = stationRows(page.shownPath().stations, height);
    const left = stripWidth();
    const frame = new Frame(store.span, Math.max(0, width - left), rows);
    const { pointed } = this;
    this.frame = frame;
    return html`<div class="diagram" style=${{ "--strip": `${left}px` }}>
      <div class="heading"><${StripHeading} /><${Ruler} frame=${frame} /></div>
      <div class="sheet" ref=${this.sheet}>
        <${Strip} rows=${rows} height=${frame.height} />
        <canvas ref=${this.canvas} tabindex="0" role="application" class=${pointed?.source && "grab"}
          aria-label=${`Time-distance diagram. ${KEYS}`}
          style=${{ width: `${frame.width}px`, height: `${frame.height}px` }}
          onPointerMove=${this.point} onPointerDown=${this.press} onWheel=${this.wheel}
          onPointerLeave=${() => this.setState({ pointed: null })} onKeyDown=${this.key} />
      </div>
      <div class="caption" aria-live="polite">
        ${pointed ? html`<${TrainFacts} train=${pointed} />` : html`<${Legend} />`}
      </div>
    </div>`;
  }
}

function TrainFacts({ train }) {
  const kind = train.pattern || `Today's ${train.is_express ? "express" : "local"}`;
  const fullest = Math.max(...train.load);
  const riders = `${store.setup.is_estimated ? "an estimated " : ""}${whole(fullest)} riders`;
  const hint = train.is_pinned ? "Pinned" : "Drag to pin";
  return html`<b>${kind}</b>
    <span class="cut">${train.from} ${clock(train.leaves)} → ${train.to} ${minute(train.arrives)}</span>
    <span>${duration(train.arrives - train.leaves)} min</span>
    ${store.setup.has_riders && html`<span>At most ${riders}</span>`}
    <span class="quiet cut">${train.route}, ${train.label}</span>
    ${train.source && html`<span class="quiet end">${hint}</span>`}`;
}

function Legend() {
  const { trains, patterns } = store.state;
  const entries = [];
  if (store.colour === "load") {
    const upTo = (step) => whole((fullLoad() * step) / 5);
    const words = (n) => (n < 5 ? `to ${upTo(n + 1)}` : `over ${upTo(5)} riders`);
    entries.push(...LOAD_PENS.map((pen, n) => [pen, words(n)]));
  } else {
    const here = patterns.filter((each) => each.stops);
    entries.push(...here.map((each) => [patternPen(patterns, each.name), each.name]));
    if (trains.some((each) => each.is_ours && each.is_express && !each.pattern)) {
      entries.push([TODAYS_EXPRESS, "Today's express"]);
    }
  }
  if (trains.some((each) => !each.is_ours)) entries.push([OTHER_ROUTE, "Other routes"]);
  if (store.behind !== null) entries.push([BEHIND, store.behind || "Today"]);
  return html`${entries.map(([pen, words]) => html`<span><${Swatch} pen=${pen} />${words}</span>`)}
    <span class="quiet cut end keys">${KEYS}</span>`;
}
