// Where things are in the diagram, in pixels.

import { clamp } from "./format.js";

export const MARGIN = 12;
const [LEAST_GAP, ROOMY_GAP] = [11, 13];

/**
 * Each station's height. Gaps follow the distance, but none is too small for a name, so a long
 * line may need more than `height`.
 */
export function stationRows(stations, height) {
  const lengths = stations.slice(1).map((each, k) => each.kilometres - stations[k].kilometres);
  const least = clamp((height - 2 * MARGIN) / lengths.length, LEAST_GAP, ROOMY_GAP);
  const gaps = (scale) => lengths.map((length) => Math.max(least, scale * (length || 1e-3)));
  let [low, high] = [0, 1e6];
  while (high - low > 1e-3) {
    const scale = (low + high) / 2;
    const fits = gaps(scale).reduce((sum, gap) => sum + gap) <= height - 2 * MARGIN;
    [low, high] = fits ? [scale, high] : [low, scale];
  }
  let y = MARGIN;
  const rows = gaps(low).map((gap) => {
    y += gap;
    return Math.floor(y);
  });
  return [MARGIN, ...rows];
}

/** The diagram's scales. */
export class Frame {
  constructor(span, width, rows) {
    Object.assign(this, { span, width, rows, height: rows.at(-1) + MARGIN });
    this.secondsAPixel = (span.end - span.start) / Math.max(width, 1);
  }

  x = (time) => (time - this.span.start) / this.secondsAPixel;

  time = (x) => this.span.start + x * this.secondsAPixel;

  /** The height of a train's call. */
  y = (train, call) => this.rows[rowOf(train, call)];

  shows = (train) => train.depart[0] < this.span.end && train.arrive.at(-1) > this.span.start;

  /** The round times to rule, at least so many pixels apart. */
  ticks(apart) {
    const steps = [60, 120, 300, 600, 900, 1800, 3600, 7200, 10800];
    const step = steps.find((each) => each >= apart * this.secondsAPixel) ?? 21600;
    const first = Math.ceil(this.span.start / step);
    const length = Math.floor(this.span.end / step) - first + 1;
    return Array.from({ length }, (_, n) => (first + n) * step);
  }

  /** The train within a few pixels of a point, if any. One of the line's own wins a tie. */
  trainAt(trains, x, y) {
    let best = { distance: 7 };
    for (const train of trains.filter(this.shows)) {
      const corners = train.arrive.flatMap((time, call) => [
        [this.x(time), this.y(train, call)],
        [this.x(train.depart[call]), this.y(train, call)],
      ]);
      for (let n = 1; n < corners.length; n++) {
        const distance = distanceTo(x, y, corners[n - 1], corners[n]) + (train.is_ours ? 0 : 1);
        if (distance < best.distance) best = { distance, train };
      }
    }
    return best.train ?? null;
  }
}

const rowOf = (train, call) => train.row + (train.direction ? -call : call);

/** A train's call at the station in some row, which is off its ends if it does not come there. */
export const callAt = (train, row) => (train.direction ? train.row - row : row - train.row);

function distanceTo(x, y, [x0, y0], [x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = clamp(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1), 0, 1);
  return Math.hypot(x - x0 - along * dx, y - y0 - along * dy);
}
