"""Edits that turn today's trips into bands, to start from."""

import math
from collections.abc import Iterator
from typing import Literal

from transitplan_core import InputError
from transitplan_express_local.editor.band_edits import band_over, overlapping
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import (
    DAY_STARTS,
    Clock,
    Edit,
    EditContext,
    Place,
    free_name,
)
from transitplan_express_local.editor.pattern_edits import replaced
from transitplan_express_local.editor.steady import with_room
from transitplan_express_local.search.publishing import BORDER, Publisher
from transitplan_express_local.search.starts import nearest_band, nearest_service
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import LOCAL, Band, Service, ServiceTrain
from transitplan_express_local.service.words import hours, interval

_LONGER = (1.05, 1.1, 1.2, 1.35, 1.5, 2, 3)
_MOST_FOR_SEVERAL = 1.5
"""Rather than stretch several trains' intervals further than this, a start has one local."""


class FromToday(Edit):
    """Replace today's trips of a line, and if `shared` of those that share its track."""

    line: Place
    shared: bool = False

    def lines(self, context: EditContext) -> tuple[Routes, ...]:
        """The lines that are meant."""
        line = context.line(self.line)
        corridor = next(each for each in context.railway.corridors() if line in each)
        return corridor if self.shared else (line,)


class NearestBand(FromToday):
    """One band that is like today's trips between two times."""

    kind: Literal["nearest_band"]
    start: Clock
    end: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        own, wanted = context.line(self.line), band_over(self.start, self.end)
        if taken := overlapping(edited.timed, wanted._replace(routes=own)):
            raise InputError(
                f"{hours(wanted)} overlaps the band {hours(taken[0])}.",
                "Give hours that still have today's trips, or move that band's border.",
            )
        lines = [
            line
            for line in self.lines(context)
            if not overlapping(edited.timed, wanted._replace(routes=line))
        ]
        service, band = nearest_band(context.publisher, edited.timed, lines, self.start, self.end)
        local = _even_local(context, wanted._replace(routes=own))
        locals_ = context.publisher.tidy(wanted._replace(trains=(local,)))
        starts = [(edited, locals_, "locals, since today's trips do not repeat")]
        if set(own) <= set(band.routes):
            with_patterns = edited.changed(lambda each: each._replace(patterns=service.patterns))
            starts = [
                (with_patterns, band, "today's trips"),
                (edited, locals_, "locals, since today's patterns could not be timed"),
            ]
        for others, first, what in starts:
            for each, difference in _ever_easier(context, first):
                if found := with_room(context.question, edited.timed, _with_band(others, each)):
                    return found, f"Made a band of {what}, {hours(each)}{difference}"
        # Timing this one explains why there is no room.
        others, first, what = starts[0]
        return _with_band(others, first), f"Made a band of {what}, {hours(first)}"


class NearestDay(FromToday):
    """A band for each run of hours that are alike today, where there is none and it has room."""

    kind: Literal["nearest_day"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        nearest = nearest_service(context.publisher, [self.lines(context)])
        before, left = edited.timed, []
        nearest = _named_apart(nearest, before)
        known = (*before.patterns, *(p for p in nearest.patterns if p not in before.patterns))
        edited = edited.changed(lambda service: service._replace(patterns=known))
        for band in nearest.bands:
            if band.start < DAY_STARTS or overlapping(edited.timed, band):
                continue
            if found := with_room(context.question, edited.timed, _with_band(edited, band)):
                edited = found
            else:
                left.append(band)
        if edited.timed.bands == before.bands:
            raise InputError(
                "In no hour without a band do today's trips repeat, in a way that can be timed.",
                "Make a band of the hours that you want.",
            )
        used = edited.timed.used_patterns
        kept = tuple(each for each in known if each in before.patterns or each.name in used)
        made = len(edited.timed.bands) - len(before.bands)
        words = f"Made {made} {'band' if made == 1 else 'bands'} where today's trips repeat"
        words += f". No room was found for {', '.join(map(hours, left))}" if left else ""
        edited = edited.changed(lambda service: service._replace(patterns=kept))
        return edited, words


def _ever_easier(context: EditContext, band: Band) -> Iterator[tuple[Band, str]]:
    """A band, and then others like it that may be easier to time, with how each differs.

    A railway's own timetable can be tighter than the placer's, and a start is still worth having.
    """
    yield band, ""
    if band.end - band.start > 2 * BORDER:
        yield context.within(band, band.start, band.end - BORDER), ""
    shortest = min(train.every for train in band.trains)
    factors = [each for each in _LONGER if each <= _MOST_FOR_SEVERAL or len(band.trains) == 1]
    for every in sorted({math.ceil(shortest * factor / 60) * 60 for factor in factors}):
        longer = band
        for place, train in enumerate(band.trains):
            longer = context.with_interval(longer, place, train.every * every // shortest)
        yield longer, f", every {interval(every)} since {interval(shortest)} could not be timed"


def _with_band(edited: EditedService, band: Band) -> EditedService:
    """Its departures are today's, so they are only chosen."""
    for place, train in enumerate(band.trains):
        for way in (way for way in (0, 1) if (train.leaves[way] or 0) >= band.end):
            train = train.leaving(way, None)
        band = band.with_train(place, train)
    return EditedService(
        edited.stated.with_bands((), Publisher.form(band)), edited.timed.with_bands((), band)
    )


def _even_local(context: EditContext, band: Band) -> ServiceTrain:
    """A local at the mean interval of the trips that a band would replace."""
    railway = context.railway
    trips, ends = railway.replaced(band), railway.ends_in(band.routes, band.start, band.end)
    if not len(trips) or not ends:
        raise InputError(
            f"No trip of {railway.line_name(band.routes)} that can be replanned leaves in "
            f"{hours(band)}.",
            "Give other hours, or move a band's border over these.",
        )
    mean = (band.end - band.start) * len(railway.directions) / len(trips)
    one_way = railway.directions[0] if len(railway.directions) == 1 else None
    every = context.publisher.nearest_interval(mean)
    return ServiceTrain(LOCAL, band.routes, ends, every, direction=one_way)


def _named_apart(service: Service, other: Service) -> Service:
    """A service whose patterns share a name with another's only if they are the same."""
    for pattern in service.patterns:
        if pattern not in other.patterns:
            rest = (each for each in service.patterns if each != pattern)
            name = free_name(pattern.name, Service((*other.patterns, *rest)))
            service = replaced(service, pattern, pattern._replace(name=name))
    return service
