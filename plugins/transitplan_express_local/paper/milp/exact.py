"""The passengers' choices under `exact` in the MILP, for that objective and for side rules.

The share that meets the express first multiplies the savings. Writing the departure interval as a
few binary digits of steps makes each such product linear.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeVar

from transitplan_express_local.model.problem import Floats, Problem
from transitplan_express_local.paper.milp.modes import Mode
from transitplan_express_local.paper.milp.program import Expression, Program

T = TypeVar("T")


class _ExpressOffer(NamedTuple):
    """What the express offers one pair.

    Attributes:
        boards: 1 if riders who meet the express first take it, and then `boarding_saves`.
        holds_out: 1 if informed riders let a local go for it, and then `holding_saves`.
        most: A limit on `boarding_saves`.
    """

    boards: Expression
    boarding_saves: Expression
    holds_out: Expression
    holding_saves: Expression
    most: float


class Riders:
    """Savings and loads as linear expressions, equal to the scorer's in every solution."""

    def __init__(
        self,
        program: Program,
        problem: Problem,
        stops: Sequence[Expression],
        overtakes: Sequence[Expression],
        modes: Sequence[Sequence[Mode]],
    ) -> None:
        self._program, self._problem = program, problem
        self._stops, self._overtakes, self._modes = stops, overtakes, modes
        self._made: dict[Hashable, object] = {}

    def saving(self, origin: int, riders: dict[int, float]) -> Expression:
        """The felt time saved by an origin's riders, given as their number by destination."""
        informed = meeting = most = 0.0
        for destination, number in riders.items():
            pair, share = self._pair(origin, destination), self._informed(origin, destination)
            informed += number * share * pair.holding_saves
            meeting += number * (pair.boarding_saves - share * pair.holding_saves)
            most += number * pair.most
        saved = informed + self._times_meeting_share(origin, meeting, most)
        if (weight := self._problem.rules.wait_weight) != 1:
            saved += (weight - 1) * self._wait_saved(origin, riders)
        return saved

    def _wait_saved(self, origin: int, riders: dict[int, float]) -> Expression:
        """How much less than half a period an origin's riders wait, all together.

        If a share p meets the express first, boarding it saves the pair p (1 - p) periods a rider.
        Letting the local go costs the informed riders as much.
        """
        net = everyone = 0.0
        for destination, number in riders.items():
            pair, share = self._pair(origin, destination), self._informed(origin, destination)
            net += number * (pair.boards - share * pair.holds_out)
            everyone += number
        once = self._times_meeting_share(origin, net, everyone)
        twice = self._times_meeting_share(origin, once, everyone)
        return self._problem.rules.period * (once - twice)

    def express_load(self, link: int, riders: Floats) -> Expression:
        """The passengers on the express from station `link` to the next."""
        load: Expression = 0
        for i in range(link + 1):
            informed = meeting = most = 0.0
            for j in range(link + 1, self._problem.size):
                if number := float(riders[i, j]):
                    pair, share = self._pair(i, j), self._informed(i, j)
                    spans = self._any_stop(i, link), self._any_stop(link + 1, j)
                    boards = self._program.all_of((pair.boards, *spans))
                    holds_out = self._program.all_of((pair.holds_out, *spans))
                    informed += number * share * holds_out
                    meeting += number * (boards - share * holds_out)
                    most += number
            load += informed + self._times_meeting_share(i, meeting, most)
        return load

    def _informed(self, origin: int, destination: int) -> float:
        return (destination - origin) / self._problem.size

    def _once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]  # type: ignore[return-value]

    def _any_stop(self, first: int, last: int) -> Expression:
        stops = self._stops[first : last + 1]
        return self._once(("stop", first, last), lambda: self._program.any_of(stops))

    def _times_meeting_share(self, origin: int, factor: Expression, most: float) -> Expression:
        """A factor between 0 and `most`, times the share that meets the express first."""
        if not most:
            return 0
        rules, program = self._problem.rules, self._program
        scaled = program.variable(0, 1)
        program.require(most * scaled == factor)
        digits = self._once(("digits", origin), lambda: self._digits(origin))
        product = sum(2**n * program.product(digit, scaled, 0, 1) for n, digit in enumerate(digits))
        stops = [mode for mode in self._modes[origin] if mode.stops]
        # Implied by the digits, but the relaxation does not know it.
        widest = max((mode.departure_range[1] for mode in stops), default=0)
        program.require(rules.step * product <= widest * scaled)
        return most * rules.step / rules.period * product

    def _digits(self, origin: int) -> list[Expression]:
        rules = self._problem.rules
        digits = [self._program.binary() for _ in range((rules.period // rules.step).bit_length())]
        interval = sum(mode.departure for mode in self._modes[origin] if mode.stops)
        self._program.require(rules.step * sum(2**n * d for n, d in enumerate(digits)) == interval)
        return digits

    def _pair(self, i: int, j: int) -> _ExpressOffer:
        return self._once(("pair", i, j), lambda: self._make_pair(i, j))

    def _make_pair(self, i: int, j: int) -> _ExpressOffer:
        program, rules = self._program, self._problem.rules
        period, penalty, stops = rules.period, rules.transfer_penalty, self._stops
        counted = [
            program.all_of((self._overtakes[k], self._any_stop(i, k), self._any_stop(k, j)))
            for k in range(i + 1, j)
            if any(mode.overtakes for mode in self._modes[k])
        ]
        arrival = sum(m.arrival if m.stops else period * m.chosen for m in self._modes[j])
        gain = period * sum(counted) - arrival - penalty * (2 - stops[i] - stops[j])
        if not penalty and rules.clearance and rules.headway:
            # The express arrives strictly between two locals, so the overtakes decide both choices.
            one = program.any_of(counted)
            two = self._positive(sum(counted) - 1, -1, len(counted) - 1, unit=1)[0]
            holds_out = program.any_of((two, program.all_of((one, stops[j]))))
            holding = period * (sum(counted) - one) + program.product(
                one, period - arrival, 0, period
            )
            boards = program.any_of((stops[j], one))
            return _ExpressOffer(
                boards, gain + period, holds_out, holding, period * (len(counted) + 1)
            )
        lowest, highest = -period - 2 * penalty, period * len(counted)
        boarding = self._positive(gain + period, lowest + period, highest + period, rules.step)
        return _ExpressOffer(
            *boarding, *self._positive(gain, lowest, highest, rules.step), highest + period
        )

    def _positive(
        self, value: Expression, lowest: float, highest: float, unit: float
    ) -> tuple[Expression, Expression]:
        """Whether a multiple of `unit` is above 0, and the larger of it and 0."""
        if highest <= 0:
            return 0, 0
        above = self._program.binary()
        part = self._program.switched(above, unit, highest)
        self._program.require(value - part <= 0)
        self._program.require(value - part >= lowest * (1 - above))
        return above, part
