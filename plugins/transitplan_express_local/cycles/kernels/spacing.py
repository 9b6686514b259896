"""The operating rules, as the kernels test them. `model.cycle_rules` has the last word."""

from typing import Any

from transitplan_core import inlined_subroutine
from transitplan_express_local.cycles.kernels.layout import Records

REFUSED = -1

_CLEAR, _OVERTAKES = 0, 1


@inlined_subroutine
def _following(rules: Any, station: Any, ahead: Any, behind: Any, later: int) -> int:
    """Whether a train that arrives `later` than another stays clear, overtakes or is refused."""
    dwell = ahead.departure - ahead.arrival
    lead = dwell - later - (behind.departure - behind.arrival)
    if lead <= 0:
        return _CLEAR if later - dwell >= rules.clearance else REFUSED
    unlisted = 0 if behind.stops else station.unlisted_dwell
    if station.passing and later >= rules.headway + unlisted and lead >= rules.headway:
        return _OVERTAKES
    return REFUSED


@inlined_subroutine
def holds_at(rules: Any, station: Any, trains: Records, calls: Records) -> int:
    """How many trains are held at a station without being overtaken, or `REFUSED`.

    The station is any but the first.
    """
    standing, passing = 0, 0  # a bit for each train
    has_overtake = False
    for one in range(len(trains)):
        for other in range(one):
            first, second = calls[one], calls[other]
            if not (first.runs and second.runs):
                continue
            later = (second.arrival - first.arrival) % rules.period
            sooner = rules.period - later
            if station.within_express_track and trains[one].is_local != trains[other].is_local:
                longer = first.departure - first.arrival - (second.departure - second.arrival)
                has_overtake |= longer > later or -longer > sooner
                continue
            forward = _following(rules, station, first, second, later)
            backward = _following(rules, station, second, first, sooner)
            if later == 0 or forward == REFUSED or backward == REFUSED:
                return REFUSED
            if forward == _OVERTAKES:
                standing |= 1 << one
                passing |= 1 << other
            if backward == _OVERTAKES:
                standing |= 1 << other
                passing |= 1 << one
    if standing & passing or (station.must_overtake and not (standing or has_overtake)):
        return REFUSED

    holds = 0
    for train in range(len(trains)):
        dwell = calls[train].departure - calls[train].arrival
        if not calls[train].stops:
            continue
        is_overtaken = standing >> train & 1
        may_wait = is_overtaken or trains[train].is_local
        longest = rules.max_local_dwell if may_wait else rules.max_express_dwell
        if dwell < station.least_dwell or dwell > min(longest, rules.period - rules.clearance):
            return REFUSED
        if dwell > station.least_dwell and not is_overtaken:
            holds += 1
    return holds


@inlined_subroutine
def leave_apart(rules: Any, calls: Records) -> bool:
    """Whether the departures from the line's first station are far enough apart."""
    least = max(1, rules.departure_gap)
    for one in range(len(calls)):
        for other in range(one):
            if calls[one].runs and calls[other].runs:
                later = (calls[other].departure - calls[one].departure) % rules.period
                if later < least or rules.period - later < least:
                    return False
    return bool(rules.period >= least)


@inlined_subroutine
def keep_order(rules: Any, station: Any, trains: Records, calls: Records, onward: Records) -> bool:
    """Whether the trains on one track reach the next station in the order that they leave this."""
    for one in range(len(trains)):
        for other in range(one):
            if not (calls[one].runs and onward[one].runs):
                continue
            if not (calls[other].runs and onward[other].runs):
                continue
            if station.express_track_onward and trains[one].is_local != trains[other].is_local:
                continue
            leaves_later = calls[other].departure - calls[one].departure
            comes_later = onward[other].arrival - onward[one].arrival
            if leaves_later == comes_later:
                continue
            interval = leaves_later % rules.period + comes_later - leaves_later
            if interval <= 0 or interval >= rules.period:
                return False
    return True


@inlined_subroutine
def come_often_enough(rules: Any, station: Any, trains: Records, k: int, calls: Records) -> bool:
    """Whether each train that riders can board at station k is followed by another in time."""
    if station.longest_interval >= rules.period:
        return True
    for one in range(len(trains)):
        if not calls[one].stops or trains[one].last == k:
            continue
        interval = rules.period
        for other in range(len(trains)):
            if calls[other].stops and trains[other].last != k:
                later = (calls[other].departure - calls[one].departure) % rules.period
                interval = min(interval, later if later else rules.period)
        if interval > station.longest_interval:
            return False
    return True


@inlined_subroutine
def time_lost(station: Any, calls: Records) -> int:
    """The steps that all the trains together lose by stopping at a station."""
    lost = 0
    for train in range(len(calls)):
        if calls[train].stops:
            dwell = calls[train].departure - calls[train].arrival
            lost += station.brake + dwell + station.accelerate
    return lost
