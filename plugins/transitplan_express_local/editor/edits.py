"""What every edit has in common: its fields as the page sends them, and how it finds its band."""

from abc import abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import count
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from transitplan_core import InputError, parse_clock, parse_duration
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.inputs.day_settings import TrySettings
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.search.moves import Departure
from transitplan_express_local.search.publishing import Publisher
from transitplan_express_local.service.railway import Railway, Routes
from transitplan_express_local.service.service import LOCAL, Band, Service

DAY_STARTS, _DAY = 3 * 3600, 86_400
"""As in the service file, the hours before this are the end of the service day."""

_LEAST_INTERVAL = 60
RELOAD = "Reload the page."


def _clock(text: Any) -> int:
    time = parse_clock(str(text))
    return time + _DAY if time < DAY_STARTS else time


def _interval(text: Any) -> int:
    try:
        seconds = round(parse_duration(str(text)))
    except ValueError:
        seconds = 0
    if not _LEAST_INTERVAL <= seconds <= _DAY:
        raise ValueError("give an interval from a minute to a day, such as 7.5min or 4:10")
    return seconds


def _printable(text: Any) -> Any:
    if isinstance(text, str) and not "".join(text.split("\u3000")).isprintable():
        raise ValueError("give a name without control characters")
    return text


Clock = Annotated[int, BeforeValidator(_clock)]
Every = Annotated[int, BeforeValidator(_interval)]
Place = Annotated[int, Field(ge=0)]
Name = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=60),
    BeforeValidator(_printable),
]


class Fields(BaseModel):
    """Part of a request. An unknown key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True)


@dataclass(frozen=True)
class EditContext:
    """The railway that edits are made on."""

    question: DayQuestion[TrySettings]
    publisher: Publisher

    @property
    def railway(self) -> Railway:
        """The planned routes."""
        return self.question.railway

    def line(self, number: int) -> Routes:
        """One of the railway's lines."""
        if number >= len(self.railway.lines):
            raise InputError(f"There is no line {number}.", RELOAD)
        return self.railway.lines[number]

    def station_name(self, station: str) -> str:
        """What the page calls a station."""
        tracks = self.railway.tracks
        if station not in tracks.position:
            raise InputError(f'There is no station "{station[:60]}".', RELOAD)
        return tracks.stations[tracks.position[station]].name

    def within(self, band: Band, start: int, end: int) -> Band:
        """A band over other hours. Its trains keep their times on the clock."""
        tidy = self.publisher.tidy(band._replace(start=start, end=end))
        for place, train in enumerate(tidy.trains):
            first, second = (None if t is None or t >= end else t for t in train.leaves)
            tidy = tidy.with_train(place, train._replace(leaves=(first, second)))
        return tidy._replace(routes=band.routes)

    def with_interval(
        self, band: Band, place: int, every: int, pins: Collection[Departure] = ()
    ) -> Band:
        """A band in which a train has another interval. Its offsets grow and shrink with that."""
        old, step = band.trains[place], self.railway.step
        new = old._replace(every=every)
        for way in old.directions:
            if (first := old.leaves[way]) is not None and (place, way) not in pins:
                time = (
                    band.start
                    + (first - band.start) % old.every * every // old.every // step * step
                )
                new = new.leaving(way, time if time < band.end else None)
        return band.with_train(place, new)


class Edit(Fields):
    """One change to the service."""

    @abstractmethod
    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        """The service after the change, still to be timed, and the change in words.

        Raises:
            InputError: If the change makes no sense.
        """


class BandEdit(Edit):
    """A change to one band, which goes by its start and its first route."""

    band: tuple[int, str]

    def band_in(self, service: Service) -> Band:
        """The band itself."""
        for band in service.bands:
            if (band.start, band.routes[0]) == self.band:
                return band
        raise InputError("That band is no longer in the service.", "Choose another.")

    def replacing(self, change: Callable[[Band], Band]) -> Callable[[Service], Service]:
        """A change to the band, as one to a service."""
        return lambda service: service.with_bands((band := self.band_in(service),), change(band))


def is_taken(name: str, service: Service) -> bool:
    """Whether a pattern has some name, in any letter case."""
    names = (LOCAL, *(each.name for each in service.patterns))
    return name.casefold() in map(str.casefold, names)


def free_name(name: str, service: Service) -> str:
    """A name for a new pattern: this one, with a number if it needs one."""
    names = (name if number == 1 else f"{name} {number}" for number in count(1))
    return next(each for each in names if not is_taken(each, service))
