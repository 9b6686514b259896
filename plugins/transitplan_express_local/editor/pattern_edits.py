"""Edits to the stopping patterns, which hold all day."""

from typing import Literal

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import Edit, EditContext, Name, free_name, is_taken
from transitplan_express_local.service.service import Band, Service, StoppingPattern


class AddPattern(Edit):
    """A pattern that no train has yet."""

    kind: Literal["add_pattern"]
    skips: tuple[str, ...] = ()

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        names = " and ".join(map(context.station_name, self.skips))
        edited, name = with_new_pattern(edited, frozenset(self.skips))
        return edited, f"Added the pattern {name}" + (f", which skips {names}" if names else "")


class PatternEdit(Edit):
    """A change to one of the service's own patterns."""

    pattern: str

    def pattern_in(self, service: Service) -> StoppingPattern:
        """The pattern itself."""
        if (pattern := service.pattern(self.pattern)) not in service.patterns:
            raise InputError(
                f'The service has no pattern "{self.pattern[:60]}" that can be changed.',
                "Add a pattern, and change that.",
            )
        return pattern


class StopOrSkip(PatternEdit):
    """Stop at a station that a pattern skips, or skip one at which it stops."""

    kind: Literal["stop_or_skip"]
    station: str

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old, name = self.pattern_in(edited.timed), context.station_name(self.station)
        railway = context.railway
        served = railway.served(railway.baseline.routes)
        if old.is_skips and not served[railway.tracks.position[self.station]]:
            raise InputError(
                f"No train of the planned routes stops at {name} today.",
                "To stop there, list the pattern's stops in a service file.",
            )
        new = old._replace(stations=old.stations ^ {self.station})
        does = "skips" if (self.station in new.stations) == new.is_skips else "stops at"
        return edited.changed(lambda each: replaced(each, old, new)), f"{old.name} {does} {name}"


class RenamePattern(PatternEdit):
    """Give a pattern another name."""

    kind: Literal["rename_pattern"]
    name: Name

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old = self.pattern_in(edited.timed)
        if is_taken(self.name, edited.timed) and self.name.casefold() != old.name.casefold():
            raise InputError(f'There is already a pattern "{self.name}".', "Give another name.")
        new = old._replace(name=self.name)
        words = f"Renamed {old.name} to {new.name}"
        return edited.changed(lambda service: replaced(service, old, new)), words


class RemovePattern(PatternEdit):
    """Remove a pattern, and the trains that have it."""

    kind: Literal["remove_pattern"]

    def apply(self, edited: EditedService, context: EditContext) -> tuple[EditedService, str]:
        old = self.pattern_in(edited.timed)

        def without(band: Band) -> Band:
            return band._replace(trains=tuple(t for t in band.trains if t.pattern != old.name))

        def change(service: Service) -> Service:
            patterns = tuple(each for each in service.patterns if each != old)
            through = tuple(each for each in service.through if each.pattern != old.name)
            return Service(patterns, tuple(map(without, service.bands)), through)

        is_used = any(without(band) != band for band in edited.timed.bands)
        return edited.changed(change), f"Removed {old.name}" + (", and its trains" * is_used)


def with_new_pattern(
    edited: EditedService, skips: frozenset[str] = frozenset()
) -> tuple[EditedService, str]:
    """The service with one pattern more, and that pattern's name."""
    new = StoppingPattern(free_name("Express", edited.timed), skips, is_skips=True)
    return edited.changed(lambda each: each._replace(patterns=(*each.patterns, new))), new.name


def replaced(service: Service, old: StoppingPattern, new: StoppingPattern) -> Service:
    """A service with one pattern in place of another, for all its trains."""

    def renamed(band: Band) -> Band:
        trains = (t._replace(pattern=new.name) if t.pattern == old.name else t for t in band.trains)
        return band._replace(trains=tuple(trains))

    patterns = tuple(new if each == old else each for each in service.patterns)
    through = (
        t._replace(pattern=new.name) if t.pattern == old.name else t for t in service.through
    )
    return Service(patterns, tuple(map(renamed, service.bands)), tuple(through))
