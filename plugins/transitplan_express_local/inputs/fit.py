"""Fitting each link's all-stop time, and each station's cost of a stop, to today's trips.

A train takes the all-stop times of its links, less the cost of each stop that it leaves out. That
is linear in both, so they are found by least squares. An observation that fits badly loses weight,
and each cost is drawn towards the line's usual one, so that rounding does not pick the stops.

The window's all-stop trains fix the links' times, and its expresses the costs. Other hours' trips
count only between stops that no trip of the window joins.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from transitplan_core import Line, Network
from transitplan_express_local.inputs.evidence import Evidence, hop_evidence, trip_evidence
from transitplan_express_local.inputs.observed import HOLD, Hop, Observed, usual_mean
from transitplan_express_local.model.problem import Flags, Floats

_MOST_SAVING = 180
"""A train that saves more than this by a skip, beyond the listed dwell, takes a short cut."""
_ENOUGH_SKIPPED = 3
"""What skipping saves must be measured at so many stations to be assumed for the others."""
_COST_SPREAD = 15
"""How far a station's cost of a stop is expected to lie from the line's usual one, in seconds."""
_LINK_SPREAD = 60
"""How far a link's time is expected to lie from a first guess at it."""
_UNKNOWN_SPREAD = 100
_ROUNDS = 6


@dataclass(frozen=True)
class Costs:
    """What a stop at each station costs a train, in seconds.

    Attributes:
        covariance: How an error in one cost goes with errors in the others.
        measured: Whether any of the trains that were fitted skips the station.
        skips: How many of the window's expresses skip it.
        saved: How much quicker than all-stop trains those expresses are, all together.
    """

    mean: Floats
    covariance: Floats
    measured: Flags
    skips: Floats
    saved: float


class Fit:
    """The fit for one direction.

    Attributes:
        seen: What it was fitted to.
        metres: Each link's length.
        links: An all-stop train's time from leaving each station to leaving the next; to the last
            station, until it arrives.
    """

    def __init__(self, network: Network, line: Line) -> None:
        self.line = line
        self.seen = Observed.of(network, line)
        self.metres = 1000 * np.diff(line.kilometres)
        self._size = len(line.stations)
        self._noise = 20.0 if self.seen.whole_minutes else 5.0
        self._hops = hop_evidence(self.seen)
        self._guess = np.concatenate([self._guess_links(), self._guess_costs()])
        self._short_cuts = {each.stops for each in self._hops if self._is_short_cut(each)}

        # Fit first without any hop on which a train was overtaken. Then take back those that are
        # not slow after all, since where trains pass on tracks of their own, nobody waits.
        overtaken = [each for each in self._hops if each.hides_a_wait]
        self._waits = {each.stops for each in overtaken}
        if overtaken:
            links, skips = self._design(overtaken)
            expected = (np.hstack([links, -skips]) @ self._fit_both()).round(6)
            late = zip(overtaken, expected, strict=True)
            self._waits = {each.stops for each, seconds in late if each.seconds > seconds + HOLD}
        self.links = self._no_quicker_than_free_locals(self._fit_both()[: self._size - 1].clip(0))

    def is_held(self, hop: Hop | Evidence) -> bool:
        """Whether a hop's time holds a wait for another train."""
        return hop.hides_a_wait and hop.stops in self._waits

    def costs(self, links: Floats, expected: Floats) -> Costs:
        """The costs of the stops that best fit the expresses, given the links' all-stop times.

        Args:
            links: As `self.links`, after any smoothing and rounding.
            expected: Each cost as it would be assumed, were there no express to measure.
        """
        evidence = self._evidence()
        over, skips = self._design(evidence)
        saved = over @ links - np.array([each.seconds for each in evidence])
        measured = np.asarray(skips.any(axis=0))
        mean, covariance = self._solve(evidence, skips, saved, expected, self._cost_prior(measured))
        trips = np.array([each.express_trips for each in evidence], float)
        return Costs(mean, covariance, measured, trips @ skips, round(float(trips @ saved), 6))

    def _is_usable(self, hop: Hop | Evidence) -> bool:
        return not self.is_held(hop) and hop.stops not in self._short_cuts

    def _evidence(self) -> list[Evidence]:
        return [*filter(self._is_usable, self._hops), *trip_evidence(self.seen, self._is_usable)]

    def _guess_links(self) -> Floats:
        """The time of the trains that stop at both ends of each link, or else one by its length."""
        times = np.full(self._size - 1, np.nan)
        for each in sorted(self._hops, key=lambda each: each.weight):
            first, last = each.stops
            if last == first + 1 and not each.hides_a_wait:
                times[first] = each.seconds
        scale = np.sqrt(self.metres)
        paces = (times / scale)[np.isfinite(times)].tolist()
        paces = paces or [each.seconds / scale[slice(*each.stops)].sum() for each in self._hops]
        return np.where(np.isnan(times), np.median(paces or [3.0]) * scale, times)

    def _guess_costs(self) -> Floats:
        dwells = self.seen.dwells
        if self.seen.whole_minutes:
            dwells = np.full(self._size, dwells.mean())
        return np.maximum(dwells, 30) + 30

    def _is_short_cut(self, hop: Evidence) -> bool:
        first, last = hop.stops
        most = (self.seen.dwells[first + 1 : last] + _MOST_SAVING).sum()
        rounding = 2 * self._noise * np.sqrt(last - first)
        saved = self._guess[first:last].sum() - hop.seconds
        return last > first + 1 and bool(saved > most + rounding)

    def _design(self, evidence: Sequence[Evidence]) -> tuple[Floats, Floats]:
        """A row for each observation that marks its links, and one for the stations it skips."""
        links = np.zeros((len(evidence), self._size - 1))
        skips = np.zeros((len(evidence), self._size))
        for row, (stops, *_) in enumerate(evidence):
            links[row, stops[0] : stops[-1]] = 1
            skips[row, stops[0] : stops[-1]] = 1
            skips[row, list(stops)] = 0
        return links, skips

    def _cost_prior(self, measured: Flags) -> Floats:
        """The costs' covariance. If enough are measured, they move together, and else alone."""
        if measured.sum() >= _ENOUGH_SKIPPED:
            return _COST_SPREAD**2 * np.eye(self._size) + _UNKNOWN_SPREAD**2
        return _UNKNOWN_SPREAD**2 * np.eye(self._size)

    def _fit_both(self) -> Floats:
        """The links' times, followed by the stations' costs."""
        evidence = self._evidence()
        links, skips = self._design(evidence)
        count = self._size - 1
        covariance = _LINK_SPREAD**2 * np.eye(count + self._size)
        covariance[count:, count:] = self._cost_prior(np.asarray(skips.any(axis=0)))
        seconds = np.array([each.seconds for each in evidence])
        mean, _ = self._solve(
            evidence, np.hstack([links, -skips]), seconds, self._guess, covariance
        )
        return mean

    def _solve(
        self,
        evidence: Sequence[Evidence],
        design: Floats,
        seconds: Floats,
        prior: Floats,
        covariance: Floats,
    ) -> tuple[Floats, Floats]:
        """Least squares about a prior under Huber's loss, by reweighting: mean and covariance."""
        full = np.array([each.weight for each in evidence]) / self._noise**2
        precision, weights = np.linalg.inv(covariance), full
        for _ in range(_ROUNDS):
            weighted = design.T * weights
            normal = precision + weighted @ design
            mean = prior + np.linalg.solve(normal, weighted @ (seconds - design @ prior))
            weights = full / np.maximum(1, np.abs(seconds - design @ mean) / (2 * self._noise))
        # The last digits vary with the processor, and a time halfway between two steps is common.
        return mean.round(6), np.linalg.inv(normal).round(6)

    def _no_quicker_than_free_locals(self, links: Floats) -> Floats:
        """Slow the links down if they are quicker than the all-stop trains that nothing overtakes.

        An overtaken train may make up time that one without a wait could not. The links on which
        the free trains are slower share the difference.
        """
        times = defaultdict(list)
        for passage in self.seen.in_window:
            if not passage.trip.is_express and not passage.is_overtaken:
                for hop in passage.hops:
                    times[hop.first].append(hop.seconds)
        slower = np.zeros(len(links))
        for k, seconds in times.items():
            slower[k] = usual_mean(seconds, self.seen.whole_minutes) - links[k]
        if slower.sum() <= 0:
            return links
        slowed: Floats = links + slower.clip(0) * slower.sum() / slower.clip(0).sum()
        return slowed
