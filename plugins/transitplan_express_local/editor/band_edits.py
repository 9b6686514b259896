"""Edits to the bands: making them from today's trips, and their borders."""

from collections.abc import Iterator
from typing import Literal

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import (
    DAY_STARTS,
    BandEdit,
    Clock,
    Edit,
    EditContext,
    Place,
    free_name,
)
from transitplan_express_local.editor.pattern_edits import replaced
from transitplan_express_local.editor.steady import timed_steadily, with_room
from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.search.starts import nearest_band, nearest_service
from transitplan_express_local.service.railway import Routes
from transitplan_express_local.service.service import LOCAL, Band, Service, ServiceTrain
from transitplan_express_local.service.words import clock, hours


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
        own, wanted = context.line(self.line), _span(self.start, self.end)
        if taken := _overlapping(edited.timed, wanted._replace(routes=own)):
            raise InputError(
                f"{hours(wanted)} overlaps the band {hours(taken[0])}.",
                "Give hours that still have today's trips, or move that band's border.",
            )
        lines = [
            line
            for line in self.lines(context)
            if not _overlapping(edited.timed, wanted._replace(routes=line))
        ]
        service, band = nearest_band(context.publisher, edited.timed, lines, self.start, self.end)
        words = f"Made a band of today's trips, {hours(wanted)}"
        if not set(own) <= set(band.routes):
            trains = (*band.trains, _even_local(context, wanted._replace(routes=own)))
            band = context.publisher.tidy(band._replace(trains=trains))
            words = f"Made a band of locals, {hours(wanted)}, since today's trips do not repeat"
        return _with_band(
            edited.changed(lambda s: s._replace(patterns=service.patterns)), band
        ), words


class NearestDay(FromToday):
    """A band for each run of hours that are alike today, where there is none and it has room."""

    kind: Literal["nearest_day"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        nearest = nearest_service(context.publisher, [self.lines(context)])
        nearest, made, left = _named_apart(nearest, edited.timed), 0, []
        before = edited.timed
        known = (*before.patterns, *(p for p in nearest.patterns if p not in before.patterns))
        edited = edited.changed(lambda service: service._replace(patterns=known))
        for band in nearest.bands:
            if band.start < DAY_STARTS or _overlapping(edited.timed, band):
                continue
            if found := with_room(context.question, edited.timed, _with_band(edited, band)):
                edited, made = found, made + 1
            else:
                left.append(band)
        if left and not made:
            edited = timed_steadily(context.question, before, _with_band(edited, left.pop(0)))
        elif not made:
            raise InputError(
                "Today's trips do not repeat in any hour that has no band.",
                "Make a band of the hours that you want.",
            )
        used = {train.pattern for band in edited.timed.bands for train in band.trains}
        kept = tuple(each for each in known if each in before.patterns or each.name in used)
        but = f", but for {', '.join(map(hours, left))}, which could not be timed" if left else ""
        edited = edited.changed(lambda service: service._replace(patterns=kept))
        return edited, f"Made bands of today's trips{but}"


class MoveBand(BandEdit):
    """Give a band other hours. A neighbour gives way, or follows the border that it shares."""

    kind: Literal["move_band"]
    start: Clock
    end: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old, new = self.band_in(edited.timed), _span(self.start, self.end)
        words = f"Moved the band {hours(old)} to {hours(new)}"
        return edited.changed(lambda s: _moved(context, s, self.band_in(s), new)), words


class JoinBands(BandEdit):
    """Let a band run on to the far border of its neighbour, which goes."""

    kind: Literal["join_bands"]
    until: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old = self.band_in(edited.timed)
        new = _span(min(old.start, self.until), max(old.end, self.until))
        words = f"Joined the bands of {hours(new)}"
        return edited.changed(lambda s: _moved(context, s, self.band_in(s), new)), words


class SplitBand(BandEdit):
    """Two bands with the same trips as one."""

    kind: Literal["split_band"]
    time: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old = self.band_in(edited.timed)
        if not old.start < self.time < old.end:
            raise InputError(f"{clock(self.time)} is not inside the band.", f"It is {hours(old)}.")

        def change(service: Service) -> Service:
            band = self.band_in(service)
            parts = ((band.start, self.time), (self.time, band.end))
            return service.with_bands((band,), *(context.within(band, *each) for each in parts))

        return edited.changed(change), f"Split the band {hours(old)} at {clock(self.time)}"


class RemoveBand(BandEdit):
    """Give a band's hours back to today's trips."""

    kind: Literal["remove_band"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        words = f"Gave {hours(self.band_in(edited.timed))} back to today's trips"
        return edited.changed(lambda service: service.with_bands((self.band_in(service),))), words


def _span(start: int, end: int) -> Band:
    if end <= start:
        raise InputError(
            f"A band from {clock(start)} cannot end at {clock(end)}.", "Give a later end."
        )
    return Band(start, end, (), ())


def _overlapping(service: Service, band: Band) -> list[Band]:
    return [
        each
        for each in service.bands
        if each.start < band.end and band.start < each.end and set(each.routes) & set(band.routes)
    ]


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


def _moved(context: EditContext, service: Service, band: Band, span: Band) -> Service:
    new, bands = context.within(band, span.start, span.end), list[Band]()
    for other in (each for each in service.bands if each != band):
        if other.routes == band.routes and other.end == band.start < new.start < band.end:
            other = context.within(other, other.start, new.start)
        elif other.routes == band.routes and other.start == band.end > new.end > band.start:
            other = context.within(other, new.end, other.end)
        is_in_the_way = _overlapping(Service(bands=(other,)), new)
        bands += _giving_way(context, other, new) if is_in_the_way else [other]
    return service.with_bands(service.bands, new, *bands)


def _giving_way(context: EditContext, band: Band, to: Band) -> Iterator[Band]:
    """What is left of a band that another overlaps: its other hours, and its other routes."""
    for start, end in ((band.start, to.start), (to.end, band.end)):
        if start < end:
            yield context.within(band, start, end)
    trains = tuple(train for train in band.trains if set(train.routes).isdisjoint(to.routes))
    if routes := tuple(route for route in band.routes if route not in to.routes):
        rest = band._replace(routes=routes, trains=trains)
        yield context.within(rest, max(band.start, to.start), min(band.end, to.end))
