"""Splitting the fitted times into `run`, `accelerate`, `brake` and `min_dwell`, on the step."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from transitplan_core import InputError, Line
from transitplan_express_local.inputs.fit import Fit
from transitplan_express_local.inputs.losses import (
    LEAST_RUN,
    Given,
    estimated_loss,
    stop_losses,
)
from transitplan_express_local.inputs.observed import Observed, listed_dwells
from transitplan_express_local.model.problem import Flags, Floats, Link, Problem

Source = Literal["given", "measured", "assumed"]

ASSUMED_DWELL = 30

_LEAST_REAL_DWELL = 8
_TOP_SPEED = 30
"""In m/s. No derived `run` is faster, unless the line's stopping trains show that it could be."""


@dataclass(frozen=True)
class LinkTimes:
    """A line's times on the step. The all-stop train built from them takes as long as the feed's.

    Attributes:
        unlisted_dwells: The part of each least dwell that the feed's times do not show.
        sources: For `min_dwell`, `accelerate` and `brake`, where each value came from.
        smoothed: How many links were too quick to be true, and borrowed from their neighbours.
    """

    min_dwells: tuple[int, ...]
    unlisted_dwells: tuple[int, ...]
    links: tuple[Link, ...]
    sources: dict[str, tuple[Source, ...]]
    smoothed: int


def link_times(fit: Fit, given: Given, step: int, longest_dwell: int) -> LinkTimes:
    """Derive whatever is not given.

    Args:
        longest_dwell: A longer dwell in the feed is recovery time, and goes into `run`.

    Raises:
        InputError: If the dwells and the given losses take longer than the feed's trains do.
    """
    seen, metres = fit.seen, fit.metres
    is_real = seen.dwells >= _LEAST_REAL_DWELL
    dwell = _likely_dwells(seen, fit, is_real).clip(max=longest_dwell)
    dwell = np.where(np.isnan(given.min_dwell), dwell, given.min_dwell)
    fixed = np.nan_to_num(given.accelerate) + np.nan_to_num(given.brake) + LEAST_RUN
    quickest = np.maximum(fixed, 1.5 * np.sqrt(metres)) if seen.whole_minutes else fixed
    min_dwell = _min_dwells(seen, fit, dwell, quickest, step).clip(step, max(step, longest_dwell))
    min_dwell = np.where(np.isnan(given.min_dwell), min_dwell, given.min_dwell)

    standing = np.append(min_dwell[1:-1], 0)
    moving = fit.links - standing
    if moving.sum() < fixed.sum():
        raise InputError(
            f"{fit.line.label}: the dwells and stop losses leave no time to run. "
            f"The feed's trains take {fit.links.sum():.0f} s from end to end, "
            f"and these take {standing.sum() + fixed.sum():.0f} s.",
            "Lower --min-dwell, --accelerate, --brake or --step.",
        )
    is_impossible = (moving < fixed) | (fit.links - seen.dwells[1:] < quickest)
    if moving.sum() < quickest.sum():
        quickest, is_impossible = fixed, moving < fixed
    smooth = _smoothed(moving, is_impossible, np.ceil(quickest), metres)
    moving = np.diff(np.round(np.cumsum([0, *smooth]), 3).round())

    loss = estimated_loss(metres, moving)
    if seen.whole_minutes:  # one link's time says little of its speed
        loss = estimated_loss(metres, moving.sum() * np.sqrt(metres) / np.sqrt(metres).sum())
    braking = np.where(np.isnan(given.brake), loss, given.brake)
    starting = np.where(np.isnan(given.accelerate), loss, given.accelerate)
    costs = fit.costs(moving + standing, dwell + np.append(0, braking) + np.append(starting, 0))
    top_speed = max(_TOP_SPEED, 1.5 * float((metres / moving).max()))
    rounding = 30 if seen.whole_minutes else 0
    spare = moving - np.maximum(LEAST_RUN, metres / top_speed - rounding)
    accelerate, brake = stop_losses(costs, min_dwell, loss, spare, given, step)

    def sources(values: Floats, from_feed: Flags) -> tuple[Source, ...]:
        found = np.where(np.isnan(values), np.where(from_feed, "measured", "assumed"), "given")
        return tuple(found.tolist())

    links = zip(moving.tolist(), accelerate.tolist(), brake.tolist(), strict=True)
    return LinkTimes(
        tuple(map(int, min_dwell)),
        _unlisted(min_dwell, seen.dwells),
        tuple(Link(run=time - a - b, accelerate=int(a), brake=int(b)) for time, a, b in links),
        {
            "min_dwell": sources(given.min_dwell, is_real),
            "accelerate": sources(given.accelerate, costs.measured[:-1]),
            "brake": sources(given.brake, costs.measured[1:]),
        },
        smoothed=int(is_impossible.sum()),
    )


def unlisted_dwells(line: Line, problem: Problem) -> tuple[int, ...]:
    """At each station, the part of a problem's least dwell that a feed's times do not show.

    Args:
        line: The feed's line, with the problem's stations in the same order.
        problem: From any source, such as a plan file that was derived from another feed.
    """
    min_dwells = np.array([station.min_dwell for station in problem.stations], float)
    return _unlisted(min_dwells, listed_dwells(line))


def _unlisted(min_dwells: Floats, listed: Floats) -> tuple[int, ...]:
    """No dwell was taken out of the links for the two terminals, so they have none."""
    inner = (min_dwells - listed).clip(0)[1:-1]
    return (0, *map(int, inner), 0)


def _likely_dwells(seen: Observed, fit: Fit, is_real: Flags) -> Floats:
    """How long a train really stands at each station, as far as the feed can say.

    Whole minutes show one dwell as 0 s here and 60 s there, so only their mean is trusted.
    """
    assumed = min(ASSUMED_DWELL, float(np.median(fit.links)) / 3)
    expected = np.full(len(is_real), 2 * assumed)
    costs = fit.costs(fit.links, expected)
    if costs.measured.any():  # a stop cannot be assumed to last longer than skipping it saves
        assumed = min(assumed, float(np.median(costs.mean[costs.measured])))
    if seen.whole_minutes and len(is_real) > 2:
        return np.full(len(is_real), max(assumed, seen.dwells[1:-1].mean()))
    is_mostly_real = is_real.any() and 2 * is_real.sum() >= len(is_real) - 2
    usual = np.median(seen.dwells[is_real]) if is_mostly_real else assumed
    return np.where(is_real, seen.dwells, usual)


def _min_dwells(seen: Observed, fit: Fit, likely: Floats, quickest: Floats, step: int) -> Floats:
    """The likely dwells on the step, but never below those that the feed lists.

    A listed dwell is rounded up, so that a written train can show just that much of it. One that
    is not listed is shortened where it would leave too little time for the link before it.
    """
    room = np.concatenate([[np.inf], (fit.links - quickest)[:-1], [np.inf]])
    unlisted = np.minimum(np.floor(likely / step + 0.5), np.floor(room / step))
    least: Floats = step * np.maximum(np.ceil(seen.dwells / step), unlisted)
    return least


def _smoothed(moving: Floats, is_impossible: Flags, quickest: Floats, metres: Floats) -> Floats:
    """Share out the time of each impossible link and enough of its neighbours, by distance."""
    moving = moving.copy()
    for k in np.flatnonzero(is_impossible).tolist():
        if moving[k] < quickest[k]:
            for reach in range(1, len(moving) + 1):
                near = slice(max(0, k - reach), k + reach + 1)
                if (spare := (moving[near] - quickest[near]).sum()) >= 0:
                    break
            moving[near] = quickest[near] + spare * metres[near] / metres[near].sum()
    return moving
