"""Edits to the bands' hours."""

from collections.abc import Iterator
from typing import Literal

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import (
    BandEdit,
    Clock,
    EditContext,
)
from transitplan_express_local.service.service import Band, Service
from transitplan_express_local.service.words import clock, hours


class MoveBand(BandEdit):
    """Give a band other hours. A neighbour gives way, or follows the border that it shares."""

    kind: Literal["move_band"]
    start: Clock
    end: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old, new = self.band_in(edited.timed), band_over(self.start, self.end)
        words = f"Moved the band {hours(old)} to {hours(new)}"
        return edited.changed(lambda s: _moved(context, s, self.band_in(s), new)), words


class JoinBands(BandEdit):
    """Let a band run on to the far border of its neighbour, which goes."""

    kind: Literal["join_bands"]
    until: Clock

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old = self.band_in(edited.timed)
        new = band_over(min(old.start, self.until), max(old.end, self.until))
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


def band_over(start: int, end: int) -> Band:
    """An empty band, if it ends after it starts."""
    if end <= start:
        raise InputError(
            f"A band from {clock(start)} cannot end at {clock(end)}.", "Give a later end."
        )
    return Band(start, end, (), ())


def overlapping(service: Service, band: Band) -> list[Band]:
    """The bands that have some of another's hours, on any of its routes."""
    return [
        each
        for each in service.bands
        if each.start < band.end and band.start < each.end and set(each.routes) & set(band.routes)
    ]


def _moved(context: EditContext, service: Service, band: Band, span: Band) -> Service:
    new, bands = context.within(band, span.start, span.end), list[Band]()
    for other in (each for each in service.bands if each != band):
        if other.routes == band.routes and other.end == band.start < new.start < band.end:
            other = context.within(other, other.start, new.start)
        elif other.routes == band.routes and other.start == band.end > new.end > band.start:
            other = context.within(other, new.end, other.end)
        is_in_the_way = overlapping(Service(bands=(other,)), new)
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
