"""Putting each station's cost of a stop on the step, as the time lost by braking and starting.

Costs are rounded so that today's expresses, rebuilt, save no more in all than they do today.
"""

from dataclasses import dataclass

import numpy as np

from transitplan_express_local.inputs.fit import Costs
from transitplan_express_local.model.problem import Floats

LEAST_RUN = 5
RATE = 1.0
"""The assumed acceleration and braking, in m/s²."""


@dataclass(frozen=True)
class Given:
    """The user's values, with NaN for each that is left to the feed."""

    min_dwell: Floats
    accelerate: Floats
    brake: Floats


def estimated_loss(metres: Floats, seconds: Floats) -> Floats:
    """What starting, or stopping, costs a train that covers each link in its time at `RATE`."""
    slack = np.maximum(seconds**2 - 4 * metres / RATE, 0)
    top_speed = RATE * (seconds - np.sqrt(slack)) / 2
    loss: Floats = top_speed / (2 * RATE)
    return loss


def stop_losses(
    costs: Costs, min_dwell: Floats, estimate: Floats, spare: Floats, given: Given, step: int
) -> tuple[Floats, Floats]:
    """Each link's `accelerate` and `brake`.

    The stations are rounded one after another. What one loses to the step, or for want of room,
    is made up by the later ones that the same expresses skip.

    Args:
        costs: The fitted cost of each stop, which its dwell and its two losses should add up to.
        min_dwell: At each station.
        estimate: Each link's loss from physics, by which a cost is shared between two links.
        spare: The most that each link's two losses may take of its time.
        given: A loss that the user gave is kept, even if there is no room for it.
        step: Of which every loss is a multiple.
    """
    losses = _Losses(estimate, spare, given, step)
    mean, covariance = costs.mean.copy(), costs.covariance.copy()
    for k in range(1, len(min_dwell) - 1):
        losses.share(k, mean[k] - min_dwell[k])
        if costs.measured[k]:
            gain = np.where(costs.measured, covariance[k] / covariance[k, k], 0)
            mean += gain * (min_dwell[k] + losses.at_stations[k] - mean[k])
            covariance -= np.outer(gain, covariance[k])
    losses.add_terminals()
    _slow_the_expresses(losses, costs, min_dwell)
    return losses.accelerate, losses.brake


class _Losses:
    """The losses so far, of which only those that were not given may change."""

    def __init__(self, estimate: Floats, spare: Floats, given: Given, step: int) -> None:
        self._estimate, self._spare, self.step = estimate, spare, step
        self._free_start, self._free_brake = np.isnan(given.accelerate), np.isnan(given.brake)
        self.accelerate, self.brake = np.nan_to_num(given.accelerate), np.nan_to_num(given.brake)

    @property
    def at_stations(self) -> Floats:
        """What braking for each station and starting from it lose together."""
        lost: Floats = np.append(0, self.brake) + np.append(self.accelerate, 0)
        return lost

    def _nearest(self, seconds: float) -> int:
        return self.step * max(0, int(seconds / self.step + 0.5))

    def _room(self, link: int, is_free: bool) -> int:
        left = self._spare[link] - self.accelerate[link] - self.brake[link]
        return self.step * max(0, int(left // self.step)) if is_free else 0

    def share(self, k: int, seconds: float) -> None:
        """Share a station's loss between its two links, as far as they have room."""
        rest = self._nearest(seconds - self.at_stations[k])
        before, after = (
            self._room(k - 1, self._free_brake[k - 1]),
            self._room(k, self._free_start[k]),
        )
        braking_share = self._estimate[k - 1] / self._estimate[k - 1 : k + 1].sum()
        braking = self._nearest(rest * braking_share)
        # Leave half of the next link's room to the next station, if the link before can take more.
        braking = min(before, max(braking, rest - self.step * (after // self.step // 2)))
        self.brake[k - 1] += braking
        self.accelerate[k] += min(after, rest - braking)

    def add_terminals(self) -> None:
        """Every train stops at the terminals, so their losses come last and change no time."""
        start, end = self._nearest(self._estimate[0]), self._nearest(self._estimate[-1])
        self.accelerate[0] += min(start, self._room(0, self._free_start[0]))
        self.brake[-1] += min(end, self._room(-1, self._free_brake[-1]))

    def can_shorten(self, k: int) -> bool:
        """Whether a station has any loss that was not given."""
        return max(self._derived(k)) > 0

    def shorten(self, k: int) -> None:
        """Take a step off the longer of a station's derived losses."""
        braking, starting = self._derived(k)
        if braking > starting:
            self.brake[k - 1] -= self.step
        else:
            self.accelerate[k] -= self.step

    def _derived(self, k: int) -> tuple[float, float]:
        braking = self.brake[k - 1] if self._free_brake[k - 1] else 0
        return braking, self.accelerate[k] if self._free_start[k] else 0


def _slow_the_expresses(losses: _Losses, costs: Costs, min_dwell: Floats) -> None:
    """Shorten losses until the rebuilt expresses save no more than today's do, taken together.

    Otherwise a plan could gain on today's timetable merely by assuming quicker trains. Each step
    comes off the station whose cost is furthest above its fitted one.
    """
    trips = costs.skips
    stations = np.flatnonzero(trips).tolist()
    while trips @ (min_dwell + losses.at_stations) > costs.saved + trips.max() / 2:
        above = min_dwell + losses.at_stations - costs.mean
        possible = [k for k in stations if losses.can_shorten(k)]
        if not possible:
            return
        losses.shorten(max(possible, key=lambda k: above[k]))
