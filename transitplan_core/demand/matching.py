"""From the names in a ridership table to the feed's stations."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from transitplan_core.demand import vocabulary
from transitplan_core.demand.sheet import Sheet, labels
from transitplan_core.demand.station_keys import Readings, loose_key, settle_labels
from transitplan_core.errors import InputError
from transitplan_core.network.station_index import StationIndex
from transitplan_core.text import CODE_PAGES

_SOURCE = ("source", "source station")
_TARGET = ("stop id", "stop code")
"""The headings that mark the two columns of a station map."""


def _spellings(name: str, code_page: str) -> list[str]:
    """A name, and what it would be if the file's code page was guessed wrongly."""
    found = [name]
    for page in ("utf-8", *CODE_PAGES) if code_page and not name.isascii() else ():
        with suppress(UnicodeError):
            found.append(name.encode(code_page).decode(page))
    return found


class StationMatcher:
    """Finds the one station that a name means.

    Args:
        on_line: Ids to prefer where several stations have one name.
        station_map: A table of the file's names and the feed's stations.

    Attributes:
        shared_names: The names of several stations, of which `on_line` has just one.
    """

    def __init__(
        self,
        index: StationIndex,
        on_line: Collection[str],
        code_page: str,
        station_map: Sheet | None,
    ) -> None:
        self._index, self._on_line, self._code_page = index, on_line, code_page
        self._map, self._map_heading = _read_map(station_map, index) if station_map else ({}, "")
        self._by_one_column: Readings = {}
        self._found: dict[str, list[str]] = {}
        self.shared_names: set[str] = set()

    def matches(self, name: str) -> list[str]:
        """The ids of all the stations that a name could mean."""
        if name not in self._found:
            labels = self._mapped(name) or _spellings(name, self._code_page)
            found = (self._by_one_column.get(each, self._index.matches(each)) for each in labels)
            self._found[name] = next((stations for stations in found if stations), [])
        return self._found[name]

    def _mapped(self, name: str) -> list[str]:
        keys = map(loose_key, _spellings(name, self._code_page))
        return [self._map[key] for key in keys if key in self._map]

    def read_together(self, sheet: Sheet, names: Collection[str], given: str | None) -> None:
        """Settle whether a table's names are ids, codes or names, where they could be several."""
        own = {name for name in names if not self._mapped(name)}
        targets = {each for name in names for each in self._mapped(name)}
        self._by_one_column = {
            **settle_labels(sheet, own, sheet.station_headings, self._index, given),
            **settle_labels(sheet, targets, self._map_heading, self._index, given),
        }
        self._found.clear()

    def knows(self, name: str) -> bool:
        """Whether a name means any station."""
        return bool(self.matches(name))

    def share_known(self, column: "pd.Series[Any]") -> float:
        """How much of a column names stations, judged by its distinct values."""
        names = [name for name in labels(column.head(50_000)).unique()[:300] if name]
        return sum(map(self.knows, names)) / max(1, len(names))

    def station(self, name: str) -> str | None:
        """The station's id, or None if there is not exactly one."""
        matches = self.matches(name)
        if len(matches) > 1:
            matches = [each for each in matches if each in self._on_line]
            if len(matches) == 1:
                self.shared_names.add(name)
        return matches[0] if len(matches) == 1 else None

    def explain(self, name: str) -> str:
        """Why a name has no station, with a suggestion."""
        if not name:
            return "the station is blank."
        if matches := self.matches(name):
            return f'"{name}" could be any of {", ".join(matches[:6])}.'
        if target := self._map.get(loose_key(name)):
            hint = self._index.suggestion(target)
            return f'"{name}" is mapped to "{target}", which is not in the feed.{hint}'
        return f'no station "{name}" in the feed.{self._index.suggestion(name)}'


def _read_map(sheet: Sheet, index: StationIndex) -> tuple[Mapping[str, str], str]:
    """Each name's station as the map gives it, and the top of that column."""
    columns = [labels(sheet.cells[position]).tolist() for position in sheet.cells]
    columns = [column for column in columns if any(column)]
    known = [sum(bool(index.matches(text)) for text in column) for column in columns]
    if len(columns) < 2 or not any(known):
        raise InputError(
            f"{sheet.name}: a station map needs a column of the demand file's names, "
            "and a column of the feed's stop ids.",
            "Write it as source_station,stop_id with one station a row.",
        )
    target = max(range(len(columns)), key=lambda c: (_is_headed(columns[c], _TARGET), known[c], c))
    others = [c for c in range(len(columns)) if c != target]
    source = max(others, key=lambda c: _is_headed(columns[c], _SOURCE))
    mapping: dict[str, str] = {}
    for row, name, station in zip(sheet.cells.index, columns[source], columns[target], strict=True):
        if not station:
            continue
        for key in filter(None, map(loose_key, _spellings(name, sheet.code_page))):
            if index.matches(mapping.setdefault(key, station)) != index.matches(station):
                raise InputError(
                    f'{sheet.name}, row {row}: "{name}" is mapped '
                    f'to both "{mapping[key]}" and "{station}".',
                    "Remove one of the rows.",
                )
    return mapping, " ".join(columns[target][:3])


def _is_headed(column: Sequence[str], headings: Collection[str]) -> bool:
    return any(" ".join(vocabulary.words(text)) in headings for text in column[:10])
