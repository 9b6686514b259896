"""Splitting a feed's stop-to-stop times into `run`, `accelerate`, `brake` and `min_dwell`."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from transitplan_core import InputError, Line
from transitplan_express_local.inputs.observed import Observed
from transitplan_express_local.model.problem import Flags, Floats, Link

Source = Literal["given", "measured", "assumed"]

ASSUMED_DWELL = 30
RATE = 1.0
"""The assumed acceleration and braking, in m/s²."""

_LEAST_REAL_DWELL = 8
_ENOUGH_SKIPS = 3
"""What skipping saves must be measured at so many stations to be assumed for the others."""
_LEAST_RUN = 5
_TOP_SPEED = 30
"""In m/s. No derived `run` is faster, unless the line's stopping trains show that it could be."""


@dataclass(frozen=True)
class Given:
    """The user's values, with NaN for each that is left to the feed."""

    min_dwell: Floats
    accelerate: Floats
    brake: Floats


@dataclass(frozen=True)
class LinkTimes:
    """A line's times on the step. The all-stop train built from them takes as long as the feed's.

    Attributes:
        sources: For `min_dwell`, `accelerate` and `brake`, where each value came from.
        smoothed: How many links were too quick to be true, and borrowed from their neighbours.
    """

    min_dwells: tuple[int, ...]
    links: tuple[Link, ...]
    sources: dict[str, tuple[Source, ...]]
    smoothed: int


def link_times(
    line: Line, seen: Observed, given: Given, step: int, longest_dwell: int
) -> LinkTimes:
    """Derive whatever is not given.

    Args:
        longest_dwell: A longer dwell in the feed is recovery time, and goes into `run`.
    """
    metres = 1000 * np.diff(line.kilometres)
    cycles = seen.links + np.append(np.nan_to_num(seen.dwells[1:-1]), 0)
    real = seen.dwells >= _LEAST_REAL_DWELL
    mostly = 2 * real.sum() >= len(real) - 2 and real.any()
    usual = (
        np.median(seen.dwells[real]) if mostly else min(ASSUMED_DWELL, float(np.median(cycles)) / 3)
    )
    dwell = np.where(real, seen.dwells, usual).clip(max=longest_dwell)
    dwell = np.where(np.isnan(given.min_dwell), dwell, given.min_dwell)
    min_dwell = np.where(
        np.isnan(given.min_dwell), _on(step, dwell).clip(step, max(step, longest_dwell)), dwell
    )

    moving = cycles - np.append(min_dwell[1:-1], 0)
    fixed = np.nan_to_num(given.accelerate) + np.nan_to_num(given.brake) + _LEAST_RUN
    quickest = np.maximum(fixed, 1.5 * np.sqrt(metres) * seen.whole_minutes)
    if moving.sum() < quickest.sum():
        quickest = fixed
    if moving.sum() < quickest.sum():
        raise InputError(
            f"{line.label}: the dwells and stop losses leave no time to run. "
            "The feed's trains take "
            f"{cycles.sum():.0f} s from end to end, "
            f"and these take {cycles.sum() - moving.sum() + fixed.sum():.0f} s.",
            "Lower --min-dwell, --accelerate, --brake or --step.",
        )
    smooth = np.diff(np.round(np.cumsum([0, *_smoothed(moving, np.ceil(quickest), metres)])))

    skipped = seen.savings > 0
    typical = np.nanmedian(seen.savings) if skipped.sum() >= _ENOUGH_SKIPS else np.nan
    savings = np.where(skipped, seen.savings, typical if typical > 0 else np.nan)
    accelerate, brake = _losses(
        _estimated_loss(metres, smooth), dwell, min_dwell, savings, given, step
    )
    top_speed = max(_TOP_SPEED, 1.5 * float((metres / smooth).max()))
    for k, spare in enumerate(smooth - np.maximum(_LEAST_RUN, metres / top_speed)):
        _make_room(k, spare, accelerate, brake, given, step)

    def sources(values: Floats, from_feed: Flags) -> tuple[Source, ...]:
        found = np.where(np.isnan(values), np.where(from_feed, "measured", "assumed"), "given")

        return tuple(found.tolist())

    return LinkTimes(
        tuple(map(int, min_dwell)),
        tuple(
            Link(run=seconds - a - b, accelerate=int(a), brake=int(b))
            for seconds, a, b in zip(
                smooth.tolist(), accelerate.tolist(), brake.tolist(), strict=True
            )
        ),
        {
            "min_dwell": sources(given.min_dwell, real),
            "accelerate": sources(given.accelerate, skipped[:-1]),
            "brake": sources(given.brake, skipped[1:]),
        },
        smoothed=int((moving < quickest).sum()),
    )


def _on(step: int, seconds: Floats) -> Floats:
    return step * np.floor(seconds / step + 0.5)


def _smoothed(moving: Floats, quickest: Floats, metres: Floats) -> Floats:
    """Share out the time of each impossible link and enough of its neighbours, by distance."""
    moving = moving.copy()
    for k in range(len(moving)):
        if moving[k] < quickest[k]:
            for reach in range(1, len(moving) + 1):
                near = slice(max(0, k - reach), k + reach + 1)
                if (spare := (moving[near] - quickest[near]).sum()) >= 0:
                    break
            moving[near] = quickest[near] + spare * metres[near] / metres[near].sum()
    return moving


def _estimated_loss(metres: Floats, seconds: Floats) -> Floats:
    """What starting, or stopping, costs a train that covers each link in its time at `RATE`."""
    slack = np.maximum(seconds**2 - 4 * metres / RATE, 0)
    top_speed = RATE * (seconds - np.sqrt(slack)) / 2
    loss: Floats = top_speed / (2 * RATE)
    return loss


def _losses(
    estimate: Floats,
    dwell: Floats,
    min_dwell: Floats,
    savings: Floats,
    given: Given,
    step: int,
) -> tuple[Floats, Floats]:
    """Round so that the whole time saved by skipping a station is nearest, and not each part."""
    accelerate = np.where(np.isnan(given.accelerate), _on(step, estimate), given.accelerate)
    brake = np.where(np.isnan(given.brake), _on(step, estimate), given.brake)
    for k in range(1, len(dwell) - 1):
        own = np.array([given.brake[k - 1], given.accelerate[k]])
        free = np.isnan(own)
        parts = np.where(free, estimate[k - 1 : k + 1], own)
        whole = dwell[k] + parts.sum() if np.isnan(savings[k]) else savings[k]
        rest = max(0.0, float(_on(step, whole)) - min_dwell[k] - np.nansum(own))
        if free.all():
            brake[k - 1] = _on(step, rest * parts[0] / parts.sum())
            accelerate[k] = rest - brake[k - 1]
        else:
            brake[k - 1], accelerate[k] = np.where(free, rest, own)
    return accelerate, brake


def _make_room(
    k: int, spare: float, accelerate: Floats, brake: Floats, given: Given, step: int
) -> None:
    """Shorten a link's derived losses until they fit in its `spare` seconds."""
    derived = [
        values
        for values, own in ((accelerate, given.accelerate), (brake, given.brake))
        if np.isnan(own[k])
    ]
    while accelerate[k] + brake[k] > spare and any(values[k] for values in derived):
        max(derived, key=lambda values: float(values[k]))[k] -= step
