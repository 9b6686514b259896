"""Finding a station by what people call it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from difflib import get_close_matches

from transitplan_core.errors import InputError
from transitplan_core.names import as_typed, split_names
from transitplan_core.network.line import Line, Station
from transitplan_core.setting_groups import ExpressTrackSettings, PassingSettings
from transitplan_core.timetable.overtaking import overtaking_stations


def spelling(text: str) -> str:
    """A name without case, Latin accents, punctuation or spaces."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("&", "and"))
    bare = re.sub("[\u0300-\u036f]", "", letters)
    return "".join(each for each in bare if unicodedata.category(each)[0] in "LNM")


def without_zeros(text: str) -> str:
    """What a spreadsheet leaves of a numeric id."""
    match = re.fullmatch(r"0*(\d+)(\.0+)?", text)
    return match[1] if match else ""


def without_station(text: str) -> str:
    """The `spelling` of a name without a last word such as Station."""
    return spelling(re.sub(r"(\s+(metro\s+)?(station|stn\.?)|駅)$", "", text, flags=re.I))


class StationIndex:
    """Finds stations by id, platform id, code or name, in any letter case.

    Args:
        stations: The stations to choose among.
        aliases: Further names, such as translations, each with its station's id.
    """

    def __init__(
        self, stations: Iterable[Station], aliases: Iterable[tuple[str, str]] = ()
    ) -> None:
        self.stations = {station.id: station for station in stations}
        self._aliases = list(aliases)
        everyone = self.stations.values()
        ids = [(stop, s.id) for s in everyone for stop in (s.id, *s.stop_ids)]
        codes = [(code, s.id) for s in everyone for code in s.codes]
        self._names = [(s.name, s.id) for s in everyone]
        ways: list[tuple[Callable[[str], str], list[tuple[str, str]]]] = [
            (str, ids),
            (str.casefold, ids),
            (str.casefold, codes),
            (str.casefold, self._names),
            (spelling, self._names),
            (spelling, self._aliases),
            (as_typed, ids + codes),
            (without_zeros, ids + codes),
            (without_station, self._names),
        ]
        self._ways = []
        for key, labels in ways:
            table: dict[str, dict[str, None]] = defaultdict(dict)
            for label, station in labels:
                table[key(label)][station] = None
            table.pop("", None)
            self._ways.append((key, table))

    def matches(self, text: str) -> list[str]:
        """The ids of the stations that `text` names, by the strictest way that finds any."""
        text = text.strip()
        return next((list(table[key(text)]) for key, table in self._ways if key(text) in table), [])

    def suggestion(self, text: str) -> str:
        """A sentence that offers the nearest station, or nothing if none is near."""
        wanted = spelling(text)
        labels = {spelling(id_): id_ for id_ in self.stations}
        labels |= {spelling(name): id_ for name, id_ in self._names}
        near = [
            label
            for label in labels
            if len(label) > 4 and len(wanted) > 4 and (label in wanted or wanted in label)
        ]
        if near:
            likeness = 0.0
        elif len(wanted) > 3:
            likeness = 0.6
        else:
            likeness = 0.75  # any short code is like many
        near = get_close_matches(wanted, near or labels, n=1, cutoff=likeness)
        station = self.stations[labels[near[0]]] if near else None
        return f' Did you mean "{station.name}" ({station.id})?' if station else ""

    def among(self, stations: Iterable[Station]) -> "StationIndex":
        """An index of just some stations, which keeps their translated names."""
        stations = list(stations)
        ids = {station.id for station in stations}
        return StationIndex(stations, [alias for alias in self._aliases if alias[1] in ids])

    def passing(
        self,
        settings: PassingSettings,
        direction: int,
        line: Line | None = None,
        express_track: Collection[int] = (),
    ) -> frozenset[str]:
        """The ids of the stations that have a passing track in one direction.

        Args:
            settings: The lists of stations. Each may be `all` or `none`, or include `today`.
            direction: 0 or 1.
            line: That direction, whose trips show what `today` stands for.
            express_track: The links from `express_links`, on which today's trains need no station
                to overtake.

        Raises:
            InputError: A name means no one station, or `today` is given without a line.
        """
        extra = settings.passing_1 if direction else settings.passing_0
        found: set[str] = set()
        for option, entries in (("--passing", settings.passing), (f"--passing-{direction}", extra)):
            names = split_names(entries, lambda text: bool(self.matches(text)))
            stations = [name for name in names if name.lower() != "today" or name in self.stations]
            found |= self.listed(stations, option)
            if len(stations) == len(names):
                continue
            if line is None:
                raise InputError(
                    f"{option} today: there is no timetable here to show where trains overtake.",
                    "Give a feed as the source, or list the stations.",
                )
            found |= overtaking_stations(line, express_track)
        return frozenset(found)

    def express_links(
        self, settings: ExpressTrackSettings, direction: int, station_ids: Sequence[str]
    ) -> frozenset[int]:
        """The links that have an express track in one direction.

        Args:
            settings: The sections, each `A..B` with its ends in either order, `all` or `none`.
            direction: 0 or 1.
            station_ids: That direction's stations, in order.

        Returns:
            The links by index: link k joins `station_ids[k]` and `station_ids[k + 1]`.

        Raises:
            InputError: A section does not name two different stations of that direction.
        """
        extra = settings.express_track_1 if direction else settings.express_track_0
        lists = {"--express-track": settings.express_track, f"--express-track-{direction}": extra}
        links: set[int] = set()
        for option, entries in lists.items():
            for section in split_names(entries, lambda text: bool(self.section_ends(text))):
                if section.lower() == "all":
                    links.update(range(len(station_ids) - 1))
                elif section.lower() != "none":
                    links.update(self._links_of(section, option, direction, station_ids))
        return frozenset(links)

    def section_ends(self, section: str) -> list[str]:
        """The two known names in `A..B`, or none. A name may itself end in a full stop."""
        for dots in re.finditer(r"(?=\.\.)", section):
            ends = [section[: dots.start()], section[dots.start() + 2 :]]
            if all(self.matches(end) and ".." not in end for end in ends):
                return ends
        return []

    def _links_of(
        self, section: str, option: str, direction: int, station_ids: Sequence[str]
    ) -> range:
        names = self.section_ends(section) or section.split("..")
        ends = self.resolve(names, option) if len(names) == 2 else []
        if len(set(ends)) != 2:
            raise InputError(
                f'{option}: "{section}" is not a section between two different stations.',
                f"Give its two ends, as in {option} {station_ids[0]}..{station_ids[-1]}.",
            )
        for end in ends:
            if end not in station_ids:
                raise InputError(
                    f'{option}: "{self.stations[end].name}" is not a station '
                    f"of direction {direction}.",
                    "Give each direction its ends, with --express-track-0 and --express-track-1.",
                )
        first, last = sorted(station_ids.index(end) for end in ends)
        return range(first, last)

    def listed(self, entries: Sequence[str], option: str) -> frozenset[str]:
        """As `resolve`, but the list may also be the word `all` or `none`."""
        word = ",".join(entries).strip()
        if word.lower() in ("all", "none") and word not in self.stations:
            return frozenset(self.stations if word.lower() == "all" else ())
        return frozenset(self.resolve(entries, option))

    def resolve(self, entries: Iterable[str], option: str, place: str = "on the line") -> list[str]:
        """The ids of the stations listed for an option.

        Args:
            entries: Names as typed, each of which may hold several with commas between.
            option: The option, such as `--passing`, for messages.
            place: Where the stations were looked for, for messages.

        Raises:
            InputError: A name means no station, or several.
        """
        found = []
        for name in split_names(entries, lambda text: bool(self.matches(text))):
            matches = self.matches(name)
            if not matches:
                raise InputError(
                    f'{option}: there is no station "{name}" {place}.{self.suggestion(name)}',
                    "`transitplan lines FEED --route ROUTE` lists the stations and their ids.",
                )
            if len(matches) > 1:
                raise InputError(
                    f'{option}: "{name}" is the name of {len(matches)} stations {place}.',
                    f"Give one of their ids: {', '.join(matches)}.",
                )
            found.append(matches[0])
        return found
