// How trains are drawn. No two pens differ in colour alone, so that they can be told apart in grey.

import { clamp } from "./format.js";

const pen = (colour, width, dashes = []) => ({ colour, width, dashes });

export const OTHER_ROUTE = pen("#b4bac1", 0.9);
export const BEHIND = pen("#a39880", 1, [2, 3]);
export const TODAYS_EXPRESS = pen("#3b4652", 1.6);

const LOCAL = pen("#3d8fc9", 1.1);
const EXPRESSES = [
  pen("#8c1515", 2.1),
  pen("#1f6b45", 1.9, [8, 2.5]),
  pen("#b86e00", 2.1, [2, 2]),
  pen("#5b3a8e", 1.7, [9, 2, 2, 2]),
  pen("#0b6f78", 2.6, [5, 3]),
  pen("#a8326e", 1.3, [12, 3]),
  pen("#222222", 1.2, [4, 2.5]),
];

/** The pen of one of the service's patterns, of which `Local` is the first. */
export function patternPen(patterns, name) {
  const place = patterns.findIndex((each) => each.name === name);
  return place < 1 ? LOCAL : EXPRESSES[(place - 1) % EXPRESSES.length];
}

export function trainPen(patterns, train) {
  if (!train.is_ours) return OTHER_ROUTE;
  if (train.pattern) return patternPen(patterns, train.pattern);
  return train.is_express ? TODAYS_EXPRESS : LOCAL;
}

/** For each fifth of a full train, and then for one that is over full. */
export const LOAD_PENS = [
  pen("#cdb98f", 1.1),
  pen("#e0a247", 1.5),
  pen("#d4722a", 1.9),
  pen("#ab3d18", 2.3),
  pen("#73150e", 2.7),
  pen("#16090a", 3.4),
];

export const loadStep = (load, full) => clamp(Math.ceil((5 * load) / full) - 1, 0, 5);
