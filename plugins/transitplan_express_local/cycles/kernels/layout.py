"""The data that the kernels share.

Times are whole steps, and leave out each link's `run`, which is the same for every train. So a
train's time advances only by stopping. A cost is the mean rider's felt journey in such steps.

The riders for station j have two *lanes* in a row: 2j for the informed, and 2j + 1 for the others.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Table = NDArray[np.float32]

NEVER = 1e25
"""When riders arrive if no train takes them."""

BROKEN = 1e7
"""A cost of this or more means that a rule is broken, or that some riders never arrive."""

STATION = np.dtype(
    [
        ("least_dwell", np.int32),
        ("brake", np.int32),  # lost by stopping here
        ("accelerate", np.int32),  # lost by starting from here
        ("unlisted_dwell", np.int32),
        ("longest_interval", np.int32),  # between two trains that riders can board
        ("must_stop", np.int32),  # a bit for each pattern
        ("must_skip", np.int32),
        ("earlier", np.float32),  # the share of all riders who start before it
        ("passing", np.bool_),
        ("must_overtake", np.bool_),
        ("within_express_track", np.bool_),
        ("express_track_onward", np.bool_),
    ],
    align=True,
)

TRAIN = np.dtype(
    [("first", np.int32), ("last", np.int32), ("pattern", np.int32), ("is_local", np.bool_)],
    align=True,
)

CALL = np.dtype(
    [("arrival", np.int32), ("departure", np.int32), ("runs", np.bool_), ("stops", np.bool_)],
    align=True,
)
"""One train at one station. A timetable has a row of these for each station."""

RULES = np.dtype(
    [
        ("period", np.int32),
        ("departure_gap", np.int32),
        ("headway", np.int32),
        ("clearance", np.int32),
        ("max_local_dwell", np.int32),
        ("max_express_dwell", np.int32),
        ("stride", np.int32),  # the least change of a time that is worth trying at first
        ("limits_loss", np.bool_),
        ("transfer_penalty", np.float64),
        ("wait_weight", np.float64),
        ("typical", np.float64),  # a journey, to give other costs their scale
        ("capacity", np.float64),  # 0 for none
        ("hold_price", np.float64),  # of each hold of a train that is not overtaken
        ("running_price", np.float64),  # of each step that a train loses by stopping
        ("loss_price", np.float64),  # of each step by which a pair exceeds its longest journey
        ("crowding_price", np.float64),  # of a trainload too many over one link
    ],
    align=True,
)


class KernelInput(NamedTuple):
    """One mix on one direction of a line.

    Attributes:
        rules: One record.
        starting: For each station, the share of all riders who start there, by lane.
        coming: For each station, the share who start before it and go at least so far.
        longest: The longest felt journey that each pair may have.
        crowds: For each scenario and station, the riders who start there in a cycle, by lane.
    """

    rules: Records
    stations: Records
    trains: Records
    starting: Table
    coming: Table
    longest: Table
    crowds: Table


class ArrivalLabels(NamedTuple):
    """What being aboard a train is worth. Each row is one train of some timetable on some link.

    Attributes:
        arrival: When the riders of each lane reach their station, with the penalty for changes.
        loyalty: Huge where they would neither leave this train nor let it go by, and otherwise 0.
    """

    arrival: Table
    loyalty: Table


class Platform(NamedTuple):
    """The trains that can be boarded at one place, in their order within a period.

    Attributes:
        queue: A record of `LEAVING` for each.
        arrival: For each, when riders arrive who are just in time for it.
        felt: One row, with the mean felt journey of each lane.
    """

    queue: Records
    arrival: Table
    felt: Table


LEAVING = np.dtype(
    [
        ("row", np.int32),  # in the labels
        ("phase", np.int32),  # when it leaves, within the period
        ("shift", np.float32),  # from the train's own times to those of its run in this period
        ("waited", np.float32),  # what the weight on waiting adds for those who take it
        ("share", np.float32),  # of the period, since the train before
    ],
    align=True,
)
