// Painting the time-distance diagram.

import { clock, minute, whole } from "./format.js";
import { BEHIND, LOAD_PENS, loadStep, OTHER_ROUTE, trainPen } from "./pens.js";

const INK = "#16222e";
const ALERT = "#b3261e";

/** Whether two trains are runs of the same train of the service, in the same direction. */
export const areAlike = (one, other) =>
  Boolean(one.source) && `${one.source}` === `${other.source}`;

export function paint(canvas, frame, scene) {
  const ratio = devicePixelRatio;
  canvas.width = Math.round(frame.width * ratio);
  canvas.height = Math.round(frame.height * ratio);
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.lineJoin = "round";
  context.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  context.textBaseline = "middle";

  const painter = new Painter(context, frame, scene);
  const trains = scene.trains.filter(frame.shows);
  painter.paper();
  for (const train of scene.behind.filter(frame.shows)) painter.line(train, BEHIND);
  context.globalAlpha = scene.pointed ? 0.5 : 1;
  for (const train of trains) if (!train.is_ours) painter.line(train, OTHER_ROUTE);
  for (const train of trains) if (train.is_ours) painter.train(train);
  context.globalAlpha = 1;
  if (scene.blocker) painter.blocker(scene.blocker, trains);
  if (scene.moved) painter.moved(scene.moved);
  else if (scene.pointed) painter.pointed(scene.pointed);
}

class Painter {
  constructor(context, frame, scene) {
    Object.assign(this, { context, frame, scene });
    /** Lines thin out as more of the day is shown. */
    this.weight = Math.min(1, Math.max(0.45, (14 / frame.secondsAPixel) ** 0.5));
  }

  paper() {
    const { context, frame, scene } = this;
    const rule = (colour, x, y, width, height) => {
      context.fillStyle = colour;
      context.fillRect(Math.round(x), y, width, height);
    };
    for (const { start, end, band } of scene.periods) {
      const width = Math.round((end - start) / frame.secondsAPixel);
      if (band && start === scene.chosen.start) rule("#f3f8fc", frame.x(start), 0, width, 1e4);
    }
    for (const time of frame.ticks(22)) rule("#eef0f3", frame.x(time), 0, 1, frame.height);
    scene.stations.forEach((station, row) => {
      rule(station.can_turn ? "#c3cad2" : "#e8ebef", 0, frame.rows[row], frame.width, 1);
    });
    for (const time of frame.ticks(22).filter((each) => each % 3600 === 0)) {
      rule("#d3d8de", frame.x(time), 0, 1, frame.height);
    }
  }

  stroke({ colour, width, dashes }, weight = this.weight) {
    Object.assign(this.context, { strokeStyle: colour, lineWidth: width * weight });
    this.context.setLineDash(dashes);
    this.context.stroke();
  }

  trace(train, first = 0, last = train.arrive.length - 1, later = 0) {
    const { context, frame } = this;
    for (let call = first; call <= last; call++) {
      const y = frame.y(train, call) + 0.5;
      context[call === first ? "moveTo" : "lineTo"](frame.x(train.arrive[call] + later), y);
      if (call < last) context.lineTo(frame.x(train.depart[call] + later), y);
    }
  }

  line(train, pen, weight = this.weight) {
    this.context.beginPath();
    this.trace(train);
    this.stroke(pen, weight);
  }

  dot(train, call, radius, colour) {
    const { context, frame } = this;
    context.beginPath();
    context.arc(frame.x(train.depart[call]), frame.y(train, call) + 0.5, radius, 0, 7);
    context.fillStyle = colour;
    context.fill();
  }

  train(train, weight = this.weight) {
    const { context, scene } = this;
    const pen = trainPen(scene.patterns, train);
    const loadPen = (call) => LOAD_PENS[loadStep(train.load[call], scene.fullLoad)];
    if (scene.fullLoad) {
      for (let call = 0; call < train.load.length - 1; call++) {
        context.beginPath();
        this.trace(train, call, call + 1);
        this.stroke(loadPen(call), weight);
      }
    } else {
      this.line(train, pen, weight);
    }
    if (train.is_express && this.weight > 0.8) {
      train.stops.forEach((stops, call) => {
        const { colour } = scene.fullLoad ? loadPen(call) : pen;
        if (stops) this.dot(train, call, 2.2, colour);
      });
    }
    if (train.is_pinned && train.depart[0] === train.leaves) this.pin(train);
  }

  /** A small flag beyond the first stop. */
  pin(train) {
    const { context, frame } = this;
    const [x, y] = [frame.x(train.depart[0]), frame.y(train, 0) + 0.5];
    const [out, half] = [(train.direction ? 8 : -8) * this.weight, 3.5 * this.weight];
    context.beginPath();
    context.moveTo(x, y);
    context.lineTo(x - half, y + out);
    context.lineTo(x + half, y + out);
    context.fillStyle = INK;
    context.fill();
  }

  /** Words beside a point, on the side where they fit. */
  label(words, x, y, colour = INK) {
    const { context, frame } = this;
    const width = context.measureText(words).width + 6;
    const left = x + 9 + width > frame.width ? x - 9 - width : x + 9;
    context.fillStyle = "#ffffffe8";
    context.fillRect(left, y - 6, width, 13);
    context.fillStyle = colour;
    context.fillText(words, left + 3, y + 1);
  }

  /** One train in bold, with its time at each stop, and its load as it leaves. */
  pointed(train) {
    const { frame, scene } = this;
    this.line(train, { colour: "#fff", width: 6, dashes: [] }, 1);
    this.train(train, 1.7);
    train.stops.forEach((stops, call) => {
      const x = frame.x(train.depart[call]);
      if (!stops || x < 0 || x > frame.width) return;
      const load = scene.hasRiders && train.load[call] ? `  ·  ${whole(train.load[call])}` : "";
      this.dot(train, call, 2.6, INK);
      this.label(`${minute(train.depart[call])}${load}`, x, frame.y(train, call));
    });
  }

  /** Where a dragged train would run, and with it the others at its interval. */
  moved({ train, later }) {
    const { context, frame, scene } = this;
    for (const each of scene.trains.filter((other) => areAlike(train, other))) {
      context.beginPath();
      this.trace(each, 0, each.arrive.length - 1, later);
      this.stroke({ colour: INK, width: each === train ? 2.4 : 1.2, dashes: [6, 3] }, 1);
    }
    const x = Math.max(0, frame.x(train.depart[0] + later));
    this.label(`Leaves ${clock(train.leaves + later)}`, x, frame.y(train, 0));
  }

  blocker({ trips, station, time }, trains) {
    const { context, frame, scene } = this;
    for (const train of trains.filter((each) => trips.includes(each.label))) {
      this.line(train, { colour: `${ALERT}40`, width: 8, dashes: [] }, 1);
    }
    const y = frame.rows[scene.stations.findIndex((each) => each.id === station)];
    const x = time === null ? undefined : frame.x(time);
    context.beginPath();
    if (x !== undefined && y !== undefined) context.arc(x, y, 11, 0, 7);
    else if (x !== undefined) context.rect(x, -9, 0.01, frame.height + 18);
    else if (y !== undefined) context.rect(-9, y, frame.width + 18, 0.01);
    this.stroke({ colour: ALERT, width: 2.5, dashes: [] }, 1);
  }
}
