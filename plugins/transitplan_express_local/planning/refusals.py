"""Why a service cannot be timed, and what would make it fit."""

from collections.abc import Iterator

import numpy as np

from transitplan_core import InputError, ShellCommand
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.departures import Untimed, by_best_gaps
from transitplan_express_local.service.occupancy import TrackRules
from transitplan_express_local.service.railway import Links
from transitplan_express_local.service.service import Band, Service
from transitplan_express_local.service.trips import TripList
from transitplan_express_local.service.words import clock, hours, interval

_STATIONS_TRIED, _OFFSETS_TRIED = 6, 12
_LONGER = (1.1, 1.25, 1.5, 2, 3, 4, 6)

Question = DayQuestion[TrySettings]


def refusal(question: Question, untimed: Untimed) -> InputError:
    """The two trains and the place of a conflict, and whatever was found to make the band fit.

    The conflict is the first that is left at the open departures which leave the fewest.
    """
    (band, others), tracks = untimed, question.railway.tracks
    trips = question.maker.trip_list(others.with_bands((), _nearest_miss(question, others, band)))
    placed = question.maker.placer.place(*trips, gives_up=False)
    if not len(placed.failed):
        return InputError(
            f"No departures were found for the band {hours(band)}.", "Pin them, with leaves."
        )
    calls, (call, other) = placed.calls, placed.clashes[placed.failed[0]].tolist()
    trains = [_train_in_words(question, trips, int(calls.trip[each])) for each in (call, other)]
    link = calls.link[call]
    where = f"conflict at {tracks.stations[calls.station[call]].name}"
    single = _single_track_at_fault(question, others, band, link)
    cause = ""
    if link >= 0 and 0 <= calls.link[other] == tracks.opposite[link]:
        where = f"meet on the single track from {tracks.link_name(link)}"
    elif single is not None:
        cause = f", with trains waiting for the single track from {tracks.link_name(single)}"
    first, last = calls.bounds[placed.failed[0] :][:2].tolist()
    before = np.arange(first + 1, min(call + 2, last - 1))
    near = calls.station[before[calls.stops[before]]][::-1][:_STATIONS_TRIED].tolist()
    remedies = [
        *_open_departures(question, others, band),
        *_longer_interval(question, others, band),
        *(() if single is not None else _passing_track(question, others, band, near)),
    ]
    way_out = (
        "No longer interval or passing track was found to be enough. Try fewer trains, "
        "patterns that are more alike, or other hours."
    )
    return InputError(
        f"The band from {clock(band.start)} cannot be timed: {trains[0]} and {trains[1]} {where} "
        f"at about {clock(calls.arrival[call] // 60 * 60)}{cause}.",
        f"It fits {', or '.join(remedies)}." if remedies else way_out,
    )


def check_through_trips(question: Question, service: Service) -> None:
    """Make sure that a service's through trips have paths, at least without the bands' trains.

    Raises:
        InputError: For the first that has none.
    """
    if not service.through:
        return
    maker, railway = question.maker, question.railway
    bare = tuple(band._replace(trains=()) for band in service.bands)
    trips = maker.trip_list(service._replace(bands=bare))
    placed = maker.place(trips)
    for failed in placed.failed[:1].tolist():
        trip = maker.kinds[trips.kinds[failed - len(trips.staying)]].through
        entry = next(t for t in service.through if railway.through_trip[t.label] == trip)
        pattern, (call, other) = service.pattern(entry.pattern), placed.clashes[failed].tolist()
        path = maker.through_timer.path(railway.through_trip[entry.label], pattern, entry.earlier)
        why = path.fault or "it has more time in hand than holds can take up"
        if call != other and not path.fault:
            train = _train_in_words(question, trips, int(placed.calls.trip[other]))
            station = railway.tracks.stations[placed.calls.station[call]].name
            why = f"it conflicts with {train} at {station}"
        raise InputError(
            f'Through trip "{entry.label}" cannot run as {entry.pattern} and keep its time at the '
            f"border: {why}.",
            'Give it other stops or another "earlier". A through trip in its way is held for it '
            "only if that is under [through] too.",
        )


def _fits(question: Question, others: Service, band: Band) -> bool:
    return by_best_gaps(question.scorer, others, band) is not None


def _fits_under(question: Question, others: Service, band: Band, rules: TrackRules) -> bool:
    placer = question.maker.placer
    known, placer.rules = placer.rules, rules
    try:
        return _fits(question, others, band)
    finally:
        placer.rules = known


def _nearest_miss(question: Question, others: Service, band: Band) -> Band:
    """A band with each open departure in turn where the fewest trains are left with no path."""
    maker, step = question.maker, question.railway.step

    def failures(trial: Band) -> int:
        trips = maker.trip_list(others.with_bands((), trial))
        return len(maker.placer.place(*trips, gives_up=False).failed)

    for place, train in enumerate(band.trains):
        period = min(train.every, band.end - band.start)
        times = sorted({period * n // _OFFSETS_TRIED // step * step for n in range(_OFFSETS_TRIED)})
        for way in [way for way in train.directions if train.leaves[way] is None]:
            trials = (band.trains[place].leaving(way, band.start + time) for time in times)
            band = min([band.with_train(place, trial) for trial in trials], key=failures)
    return band


def _single_track_at_fault(
    question: Question, others: Service, band: Band, conflict: int
) -> int | None:
    """If a band would fit on double track, its single link that is nearest to a conflict's link."""
    rules, ways = question.maker.placer.rules, _ways(question, band)
    nearness = {
        link: abs(n - way.index(conflict)) if conflict in way else len(rules.facing)
        for way in ways
        for n, link in enumerate(way)
        if rules.facing[link] >= 0
    }
    double = rules._replace(facing=np.full_like(rules.facing, -1))
    if nearness and _fits_under(question, others, band, double):
        return min(nearness, key=nearness.__getitem__)
    return None


def _ways(question: Question, band: Band) -> list[Links]:
    way_of = question.railway.way_of
    return [way_of(train, way) or () for train in band.trains for way in train.directions]


def _train_in_words(question: Question, trips: TripList, place: int) -> str:
    today, tracks = question.railway.today, question.railway.tracks
    if place < len(trips.staying):
        return f"today's {today.trips[trips.staying[place]].label}"
    new = place - len(trips.staying)
    kind = question.maker.kinds[trips.kinds[new]]
    origin = tracks.stations[tracks.starts[kind.way[0]]].name
    return f"the {clock(trips.leaves[new])} {kind.pattern} from {origin}"


def _open_departures(question: Question, others: Service, band: Band) -> Iterator[str]:
    unpinned = band._replace(trains=tuple(t._replace(leaves=(None, None)) for t in band.trains))
    if unpinned != band and _fits(question, others, unpinned):
        yield "with its departures left open"


def _longer_interval(question: Question, others: Service, band: Band) -> Iterator[str]:
    shortest = min(train.every for train in band.trains)
    for every in sorted({round(shortest * factor / 60) * 60 for factor in _LONGER}):
        trains = tuple(t._replace(every=t.every * every // shortest) for t in band.trains)
        if every > shortest and _fits(question, others, band._replace(trains=trains)):
            pairs = {old.every: new.every for old, new in zip(band.trains, trains, strict=True)}
            changes = (
                f"{interval(new)} instead of {interval(old)}" for old, new in sorted(pairs.items())
            )
            yield f"with a longer interval, every {' and '.join(changes)}"
            return


def _passing_track(
    question: Question, others: Service, band: Band, near: list[int]
) -> Iterator[str]:
    """One passing track near the conflict, or else the fewest that were found to do."""
    railway, tracks, rules = question.railway, question.railway.tracks, question.maker.placer.rules

    def fits_with(stations: list[int]) -> bool:
        can_pass = rules.can_pass.copy()
        can_pass[tracks.platforms[0][np.isin(tracks.starts, stations)]] = True
        return _fits_under(question, others, band, rules._replace(can_pass=can_pass))

    ways = _ways(question, band)
    needed = list(dict.fromkeys(k for way in ways for k in tracks.stations_along(way)[1:-1]))
    if not fits_with(needed):
        return
    if (one := next((k for k in near if fits_with([k])), None)) is not None:
        needed = [one]
    else:
        for station in list(needed):
            fewer = [k for k in needed if k != station]
            needed = fewer if fits_with(fewer) else needed
    if needed:
        names = [railway.name(tracks.stations[k].id) for k in needed]
        given = [each for each in question.settings.passing if each.lower() != "none"]
        option = ShellCommand("--passing", ",".join([*given, *names]))
        yield f"with a passing track at {' and '.join(names)} ({option})"
