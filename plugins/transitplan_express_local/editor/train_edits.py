"""Edits to the trains of one band."""

from collections.abc import Callable
from typing import Literal

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import (
    RELOAD,
    BandEdit,
    Clock,
    Edit,
    EditContext,
    Every,
    Place,
)
from transitplan_express_local.editor.pattern_edits import with_new_pattern
from transitplan_express_local.planning.day_result import result_of
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.service.service import Band, Service, ServiceTrain
from transitplan_express_local.service.words import clock, hours, interval

_NEW_INTERVAL = 900


class AddTrain(BandEdit):
    """One more train of a line, like its longest in the band. By default its pattern is new."""

    kind: Literal["add_train"]
    line: Place
    pattern: str | None = None

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        band, line, railway = self.band_in(edited.timed), context.line(self.line), context.railway
        routes = tuple(route for route in line if route in band.routes)
        ends = railway.ends_in(routes, band.start, band.end) if routes else None
        if not ends:
            raise InputError(
                f"{railway.line_name(line)} has no trains to copy in this band.", RELOAD
            )
        edited, name = (edited, self.pattern) if self.pattern else with_new_pattern(edited)
        one_way = railway.directions[0] if len(railway.directions) == 1 else None
        like = max(
            (train for train in band.trains if train.routes[0] in line),
            key=lambda train: (len(railway.way_of(train, train.directions[0]) or ()), train.every),
            default=ServiceTrain(name, routes, ends, _NEW_INTERVAL, direction=one_way),
        )
        new = like._replace(pattern=_known(name, edited.timed), leaves=(None, None))
        change = self.replacing(lambda each: each._replace(trains=(*each.trains, new)))
        return edited.changed(change), f"Added {name} every {interval(new.every)}, {hours(band)}"


class ChangeInterval(BandEdit):
    """The interval of one train, or of all that a line has in the band."""

    kind: Literal["interval"]
    train: Place | None = None
    line: Place = 0
    every: Every

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        band = self.band_in(edited.timed)
        if self.train is None:
            line = context.line(self.line)
            places = [n for n, train in enumerate(band.trains) if train.routes[0] in line]
            name = "Each train"
        else:
            name, places = _train_in(band, self.train).pattern, [self.train]
        pins = edited.pins(band)

        def change(changed: Band) -> Band:
            for place in places:
                changed = context.with_interval(changed, place, self.every, pins)
            return changed

        words = f"{name} every {interval(self.every)}, {hours(band)}"
        return edited.changed(self.replacing(change)), words


class Retime(BandEdit):
    """Choose a band's unpinned departures afresh, for the riders, as `try` would."""

    kind: Literal["retime"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        band, question = self.band_in(edited.stated), context.question
        opened = self.replacing(lambda _: band)(edited.timed)
        if opened.is_pinned:
            raise InputError(
                "Every departure of this band is pinned.", "Unpin those that may move."
            )
        timed = time_service(question, opened, question.settings.effort)
        old, new = (result_of(question, each) for each in (edited.timed, timed))
        if new.saving <= old.saving and len(new.blockers) >= len(old.blockers):
            raise InputError(f"No better departures were found for {hours(band)}.")
        return edited._replace(timed=timed), f"Retimed {hours(band)} for the riders"


class UnpinAll(Edit):
    """Let every departure move."""

    kind: Literal["unpin_all"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        return EditedService.of(edited.timed), "Unpinned every departure"


class TrainEdit(BandEdit):
    """A change to one train, which goes by its place in the band."""

    train: Place

    def found_in(self, edited: EditedService) -> tuple[Band, ServiceTrain]:
        """The band and the train, as they are timed."""
        band = self.band_in(edited.timed)
        return band, _train_in(band, self.train)

    def on_train(
        self, change: Callable[[ServiceTrain], ServiceTrain]
    ) -> Callable[[Service], Service]:
        """A change to the train, as one to a service."""
        place = self.train
        return self.replacing(lambda band: band.with_train(place, change(band.trains[place])))


class RemoveTrain(TrainEdit):
    """Remove a train. Today's trips do not come back."""

    kind: Literal["remove_train"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        band, train = self.found_in(edited)
        change = self.replacing(lambda each: each.with_train(self.train))
        return edited.changed(change), f"Removed a train of {train.pattern}, {hours(band)}"


class UsePattern(TrainEdit):
    """Give a train another pattern."""

    kind: Literal["use_pattern"]
    pattern: str

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        (band, train), name = self.found_in(edited), _known(self.pattern, edited.timed)
        change = self.on_train(lambda each: each._replace(pattern=name))
        return edited.changed(change), f"{name} in place of {train.pattern}, {hours(band)}"


class ChangeEnds(TrainEdit):
    """Turn a train elsewhere. Its departure from an end that has moved is chosen afresh."""

    kind: Literal["turn"]
    between: tuple[str, str]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        (band, train), railway = self.found_in(edited), context.railway
        names = " and ".join(map(context.station_name, self.between))
        first, last = self.between
        way = railway.way(train.routes, first, last) or railway.way(train.routes, last, first)
        if first == last or not way:
            raise InputError(f"No train runs between {names}.", "Give two stations of one path.")
        ends = railway.ends(train.routes, way)

        def change(old: ServiceTrain) -> ServiceTrain:
            out, back = (old.leaves[n] if ends[n] == old.between[n] else None for n in (0, 1))
            return old._replace(between=ends, leaves=(out, back))

        words = f"{train.pattern} runs between {names}, {hours(band)}"
        return edited.changed(self.on_train(change)), words


class PinDeparture(TrainEdit):
    """Pin a train's departure from one end, or with no time let it move again.

    Attributes:
        is_first: Whether the time is that of its first departure, and not just of any.
    """

    kind: Literal["pin"]
    direction: Literal[0, 1]
    time: Clock | None
    is_first: bool = True

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        (band, train), time = self.found_in(edited), self.time
        origin = context.station_name(train.between[self.direction])
        if self.direction not in train.directions:
            raise InputError(f"This train runs one way, and does not leave {origin}.", RELOAD)
        if time is not None and not self.is_first:
            time = band.start + (time - band.start) % train.every
        change = self.on_train(lambda each: each.leaving(self.direction, time))
        if self.time is None:
            words = f"Unpinned {train.pattern} from {origin}, {hours(band)}"
            return edited._replace(stated=change(edited.stated)), words
        return edited.changed(change), f"Pinned {train.pattern} from {origin} at {clock(self.time)}"


def _train_in(band: Band, place: int) -> ServiceTrain:
    if place >= len(band.trains):
        raise InputError("That train is no longer in the band.", "Choose another.")
    return band.trains[place]


def _known(pattern: str, service: Service) -> str:
    if service.pattern(pattern).name != pattern:
        raise InputError(f'There is no pattern "{pattern[:60]}".', "Choose another.")
    return pattern
