"""Every rider over a timetable, one block of destinations at a time."""

from typing import NamedTuple

from transitplan_core.arrays import Floats, Ints
from transitplan_core.compute.jit import compiled_in_place
from transitplan_core.evaluation.kernels.choices import Choices, add_along_routes, choose, follow
from transitplan_core.evaluation.kernels.hops import Hops, Ways
from transitplan_core.evaluation.kernels.origins import Arrivals, Sums, find_ends, start_journeys


class ScanOptions(NamedTuple):
    """What a scan is asked.

    Attributes:
        start: With `end`, when the riders come.
        day_starts: A pair's first journey is the first after this time.
        penalty: For a change, in seconds.
        is_mixed: Whether some riders are uninformed.
        is_detailed: Whether to add up changes and crowding, and to find when the railway closes.
    """

    start: float
    end: float
    day_starts: float
    penalty: float
    is_mixed: bool
    is_detailed: bool


@compiled_in_place
def scan(
    hops: Hops, ways: Ways, arrivals: Arrivals, options: ScanOptions, slowness: Floats,
    choices: Choices, cursors: Ints, sums: Sums, loads: Floats,
) -> None:  # fmt: skip
    """Add to `sums` and to `loads`.

    Args:
        slowness: What crowds add to a second aboard each hop.
        loads: For each hop, its riders in the first row, and in the second those of them who sat
            through the stop before it. With no rows, the riders are not followed.
    """
    for block in range(len(ways.leads)):
        # The uninformed go first. Often they choose as the informed do, and one round serves both.
        is_informed, uninformed = not options.is_mixed, 1.0
        while True:
            differs = choose(hops, ways, block, is_informed, options.penalty, choices)
            if options.is_detailed:
                add_along_routes(hops, ways, block, choices, slowness)
            start_journeys(
                hops, ways, block, choices, arrivals, 0.0 if differs else 1.0, uninformed,
                options.start, options.end, options.is_detailed, sums, cursors,
            )  # fmt: skip
            if len(loads):
                follow(hops, ways, block, choices, loads[0], loads[1])
            if not differs:
                break
            is_informed, uninformed = True, 0.0
        if len(sums.ends):
            find_ends(hops, ways, block, choices, options.day_starts, sums.ends)
