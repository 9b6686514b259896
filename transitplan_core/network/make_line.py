"""Gathering the trains along a path into a `Line`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from transitplan_core.network.journey import Journey
from transitplan_core.network.line import Line
from transitplan_core.network.network import Network
from transitplan_core.network.portions import couple
from transitplan_core.network.projection import Projection
from transitplan_core.notices import Notice
from transitplan_core.timetable.trips import Trip


def make_line(
    network: Network, routes: tuple[str, ...], direction: int, along: Projection, notes: list[str]
) -> Line:
    """One direction of a line, with a note on any trips that do not count as its trains."""
    span = network.surroundings

    def nearby(journeys: Iterable[Journey]) -> list[Trip]:
        near = (j for j in journeys if j.leaves < span.stop and j.arrives > span.start)
        return [trip for journey in near for trip in along.trips(journey)]

    own = [trip for journey in along.journeys for trip in along.trips(journey)]
    others = nearby(j for j in network.journeys if j.route not in routes)
    own, others = couple(own, others, {r.id for r in network.routes.values() if r.is_metro})
    empty = map(_closed, nearby(network.empty_moves))
    names = dict.fromkeys(network.routes[r].name for r in routes if r in network.routes)
    return Line(
        routes=routes,
        name=" + ".join(names),
        direction=direction,
        date=network.date,
        window=network.window,
        stations=tuple(network.stations[station] for station in along.path),
        kilometres=along.kilometres,
        trips=tuple(sorted(own, key=lambda trip: trip.start)),
        other_trips=tuple(sorted([*others, *empty], key=lambda trip: trip.start)),
        notes=(*notes, *_notes(network, routes, along, own)),
    )


def _closed(trip: Trip) -> Trip:
    """An empty move that nobody can use, whatever its rows say."""
    return replace(trip, calls=tuple(replace(c, boards=False, alights=False) for c in trip.calls))


def _notes(
    network: Network, routes: Sequence[str], along: Projection, own: Sequence[Trip]
) -> Iterator[str]:
    def in_window(journeys: Iterable[Journey]) -> list[str]:
        return [
            network.schedule.labels[journey.trip][0]
            for journey in journeys
            if journey.route in routes
            and any(start in network.window for start in along.starts(journey))
        ]

    staying = {trip.id for trip in own if trip.leaves_line and not trip.portions}
    running_on = [j for j in along.journeys if along.runs_on(j)]
    coupled = [trip.id for trip in own if trip.portions and trip.start in network.window]
    through = [trip for trip in in_window(running_on) if trip in staying]
    kinds = (
        ("empty-moves", "Empty moves are not counted, and stay", in_window(network.empty_moves)),
        ("buses", "Buses are not counted, and stay", in_window(network.buses)),
        ("coupled-portions", "Coupled portions count as one train, and stay", coupled),
        ("through-trains", "Trains that run on as another trip stay", through),
    )
    for code, words, trips in kinds:
        if trips:
            message = f'{words} as they are: {len(trips)} in the window, such as "{trips[0]}".'
            yield Notice(code, message, trips=trips)
