"""The objective as the kernels take it: a few coefficients for each lane and destination."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from transitplan_express_local.model.problem import Floats, Ints, Objective, Problem
from transitplan_express_local.paper.graph import Graph
from transitplan_express_local.paper.passengers import Origin, published_pieces
from transitplan_express_local.paper.solvers.decomposition import kernels
from transitplan_express_local.vectors import DOUBLE_LANES


@dataclass(frozen=True)
class Weights:
    """What one direction's plan costs: passenger time, and the prices on any budgets.

    Attributes:
        at_ends: The prices of a second of the offset, and of the interval at the last station.
    """

    riders: Floats
    running: float = 0.0
    on_express: Floats | None = None
    at_ends: tuple[float, float] = (0.0, 0.0)


class Lanes(NamedTuple):
    """The ways in which the express can leave each origin, all origins' side by side.

    Attributes:
        sizes: By origin, a multiple of the vector width.
        kind: By lane, an `Origin`. Lane 0 and the padding are `SKIPS`.
        departure: By lane, how long after the local the express leaves.
        of_arc: By origin, each arc's lane.
    """

    sizes: Ints
    kind: Ints
    departure: Floats
    of_arc: list[Ints]

    @property
    def first(self) -> Ints:
        """Where each origin's lanes start."""
        return np.cumsum(self.sizes) - self.sizes


def find_lanes(graph: Graph, objective: Objective) -> Lanes:
    """Group each station's arcs by what its own riders see of them."""
    keys, of_arc = [], []
    for k, layer in enumerate(graph):
        kind = 1 + layer.overtakes if objective == "published" else Origin.STOPS
        key = np.where(layer.stops, layer.departure * len(Origin) + kind, 0)
        if k == len(graph) - 1:  # nobody starts at the last station
            key[:] = 0
        distinct = np.union1d(key, [0])
        of_arc.append(np.searchsorted(distinct, key))
        keys.append(np.append(distinct, np.zeros(-len(distinct) % DOUBLE_LANES, np.int64)))
    departure, kinds = np.divmod(np.concatenate(keys), len(Origin))
    return Lanes(np.array([len(each) for each in keys]), kinds, departure.astype(float), of_arc)


def has_jumps(problem: Problem, weights: Weights) -> bool:
    """Whether a cost jumps where riders change their choice of train, as loads and waits do."""
    return weights.on_express is not None or problem.rules.wait_weight != 1


def linear_from(problem: Problem, objective: Objective, weights: Weights, lanes: Lanes) -> Ints:
    """By origin, the count of overtakes from which each further one saves the same again."""
    periods, rest = divmod(2 * problem.rules.transfer_penalty, problem.rules.period)
    cap = 2 + periods if objective == "exact" and rest else 1 + periods
    if objective == "published":
        cap = 2
    if has_jumps(problem, weights):
        cap = 2 + periods
    # Under `published`, an origin with an overtake saves at different rates at stops and skips.
    uneven = np.add.reduceat(lanes.kind == Origin.STOPS_AND_OVERTAKES, lanes.first) > 0
    return np.where(uneven, problem.size, cap)


def tabulate(
    problem: Problem, objective: Objective, weights: Weights, lanes: Lanes
) -> list[Floats]:
    """For each destination, `Stage.terms` over the lanes of the origins before it."""
    size, period = problem.size, problem.rules.period
    widths = lanes.first
    destination = np.repeat(np.arange(size), widths)
    lane = np.arange(widths.sum()) - np.repeat(np.cumsum(widths) - widths, widths)
    origin = np.repeat(np.arange(size), lanes.sizes)[lane]
    kind, departure = lanes.kind[lane], lanes.departure[lane]
    riders, informed = weights.riders[origin, destination], (destination - origin) / size
    meets, origin_stops = departure / period, np.minimum(kind, 1)

    table = np.zeros((kernels.TERM_ROWS, len(lane)))
    for at_end, rows in ((False, table), (True, table[kernels.STOP_ROWS :])):
        penalty = problem.rules.transfer_penalty * (2 - origin_stops - at_end)
        if objective == "exact":
            rows[kernels.SLOPE_1] = meets
            rows[kernels.BASE_1] = meets * (period - penalty)
            rows[kernels.SLOPE_2] = meets + (1 - meets) * informed
            rows[kernels.BASE_2] = departure - rows[kernels.SLOPE_2] * penalty
        else:
            _fill_published(rows, period, at_end, kind, departure, informed)
        rows[kernels.BASE_1 : kernels.SLOPE_2 + 1] *= riders
        if has_jumps(problem, weights):
            # Past the first edge, riders who meet the express board it. Past the second, the
            # informed wait for it. The one shortens the wait, and the other lengthens it.
            price = 0.0
            if weights.on_express is not None:
                price = weights.on_express[origin_stops, int(at_end), origin, destination]
            wait = (problem.rules.wait_weight - 1) * riders * departure * (1 - meets)
            rows[kernels.EDGE_1], rows[kernels.EDGE_2] = penalty - period, penalty
            rows[kernels.JUMP_1] = wait - price * meets
            rows[kernels.JUMP_2] = -informed * (wait + price * (1 - meets))

    rates = np.zeros((size + 1, len(lanes.kind)))
    rates[destination, lane] = period * table[kernels.SLOPE_2]
    table[kernels.PREPAID] = np.cumsum(rates[::-1], axis=0)[::-1][destination + 1, lane]
    table[kernels.GATE] = np.where(lane == widths[origin], kernels.DEAD, 0)
    return [np.ascontiguousarray(part) for part in np.split(table, np.cumsum(widths)[:-1], axis=1)]


def _fill_published(
    rows: Floats, period: int, at_end: bool, kind: Ints, departure: Floats, informed: Floats
) -> None:
    rows[kernels.FLOOR] = kernels.DEAD
    for origin in Origin:
        mine = kind == origin
        pieces = published_pieces(origin, at_end, informed[mine])
        for piece, base in zip(pieces, (kernels.BASE_1, kernels.BASE_2), strict=True):
            rows[base, mine] = piece.constant * period + piece.slope * departure[mine]
            rows[base + 1, mine] = piece.slope
