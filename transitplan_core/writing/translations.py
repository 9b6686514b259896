"""translations.txt: rows that follow their records, and translations of the new trips' signs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

from transitplan_core.gtfs.feed import Feed
from transitplan_core.gtfs.table import Row
from transitplan_core.network.line import Line
from transitplan_core.writing.new_trips import NewTrip
from transitplan_core.writing.old_trips import OldTrips, rows_of
from transitplan_core.writing.signs import EXPRESS_MARK
from transitplan_core.writing.typical import commonest

_COLUMNS = (
    *("table_name", "field_name", "language", "translation"),
    *("record_id", "record_sub_id", "field_value"),
)
_SIGNS = ("trip_headsign", "stop_headsign")

_Field = tuple[str, str]
"""A table's name and one of its columns."""


class _OldTranslations(NamedTuple):
    """How one direction's old trips are translated.

    Attributes:
        languages: For each field, its languages, and whether each is given by a record's id.
        texts: What each old record shows, by field, text and language. A row for its id takes
            precedence over one for its text, as GTFS says.
    """

    languages: dict[_Field, dict[str, bool]]
    texts: dict[tuple[_Field, str, str], list[str]]


class Translations:
    """Translates new trips as the old ones were: by their text, or by their ids.

    Args:
        records: By table and id, the ids that a record carries on under.

    Attributes:
        added: The new rows.
        untranslated: The new signs that lack a language which the old ones had.
    """

    def __init__(self, records: Mapping[tuple[str, str], list[str]]) -> None:
        self._records = records
        self.added: list[Row] = []
        self.untranslated: set[str] = set()
        self._is_legacy = False
        self._by_text: dict[tuple[_Field, str], dict[str, str]] = defaultdict(dict)
        self._by_id: dict[tuple[str, str], list[Row]] = defaultdict(list)

    def read(self, feed: Feed) -> None:
        """Take in a feed's translations, if it has any. Raises `InputError` if it cannot."""
        if not feed.source("translations").columns:
            return
        table = feed.table("translations", optional=_COLUMNS)
        self._is_legacy = "trans_id" in table
        if self._is_legacy:  # from before GTFS had the table: any text, wherever it stands
            table = feed.table("translations", optional=(*_COLUMNS, "lang"))
            table = table.assign(field_value=table["trans_id"], language=table["lang"])
        else:
            table = table[table["table_name"].isin(["trips", "stop_times", "stops"])]
        for row in rows_of(table[list(_COLUMNS)]):
            if row["record_id"]:
                self._by_id[row["table_name"], row["record_id"]].append(row)
            else:
                key = self._key((row["table_name"], row["field_name"]), row["field_value"])
                self._by_text[key][row["language"]] = row["translation"]

    def rows_for(self, row: Row) -> list[Row]:
        """The rows that take the place of one whose record goes or is copied."""
        record = row.get("table_name", ""), row["record_id"]
        return [row | {"record_id": name} for name in self._records.get(record, [record[1]])]

    def translate(self, line: Line, old: OldTrips, new: Sequence[NewTrip]) -> None:
        """Add the rows that one direction's new trips need."""
        if not self._by_text and not self._by_id:
            return
        known = self._old_translations(old)
        for trip in new:
            for field, languages in known.languages.items():
                rows = [trip.row] if field[0] == "trips" else [row for _, row in trip.calls]
                for row in rows:
                    if row.get(field[1]):
                        self._translate(line, known, field, row, languages)

    def _old_translations(self, old: OldTrips) -> _OldTranslations:
        known = _OldTranslations(defaultdict(dict), defaultdict(list))
        signs = {(("trips", "trip_headsign"), row["trip_headsign"]) for row in old.row.values()}
        for calls in old.calls.values():
            field = "stop_times", "stop_headsign"
            signs.update((field, row.get("stop_headsign", "")) for row in calls.values())
        for field, text in sorted(signs):
            for language in self._by_text.get(self._key(field, text), ()):
                known.languages[field][language] = False
        by_id: dict[tuple[_Field, str, str, str], str] = {}
        for table, trip in product(("trips", "stop_times"), old.row):
            for row in self._by_id.get((table, trip), ()):
                field, language = (table, row["field_name"]), row["language"]
                known.languages[field][language] = True
                call = row["record_sub_id"] if table == "stop_times" else ""
                by_id[field, language, trip, call] = row["translation"]
        stop_times = [row for rows in old.calls.values() for row in rows.values()]
        for field, languages in known.languages.items():
            for row, language in product(
                old.row.values() if field[0] == "trips" else stop_times, languages
            ):
                text = row.get(field[1], "")
                shown = by_id.get((field, language, row["trip_id"], row.get("stop_sequence", "")))
                if shown := shown or self._for_text(field, text, language):
                    known.texts[field, text, language].append(shown)
        return known

    def _for_text(self, field: _Field, text: str, language: str) -> str:
        """The translation that any record with some text has, or ""."""
        return self._by_text.get(self._key(field, text), {}).get(language, "")

    def _translate(
        self,
        line: Line,
        known: _OldTranslations,
        field: _Field,
        row: Row,
        languages: Mapping[str, bool],
    ) -> None:
        """Add a row for one cell in each language, unless its text has that translation already."""
        text = row[field[1]]
        for language, by_id in languages.items():
            translation = self._look_up(line, known, field, text, language)
            if not translation and text.endswith(EXPRESS_MARK):
                plain = text.removesuffix(EXPRESS_MARK)
                if translation := self._look_up(line, known, field, plain, language):
                    translation += EXPRESS_MARK
            if not translation:
                if field[1] in _SIGNS:
                    self.untranslated.add(text)
                continue
            if translation == self._for_text(field, text, language):
                continue
            cells = {"table_name": field[0], "field_name": field[1], "language": language}
            if self._is_legacy:
                cells = {"trans_id": text, "lang": language}
            elif by_id:
                cells["record_id"] = row["trip_id"]
                cells["record_sub_id"] = row.get("stop_sequence", "")
            else:
                cells["field_value"] = text
            if not by_id:
                self._by_text[self._key(field, text)][language] = translation
            self.added.append(cells | {"translation": translation})

    def _look_up(
        self, line: Line, known: _OldTranslations, field: _Field, text: str, language: str
    ) -> str:
        """A text as the old trips translate it, or else as a station of that name does, or ""."""
        found = commonest(known.texts.get((field, text, language), ()), "")
        found = found or self._for_text(field, text, language)
        if found or field[1] not in _SIGNS:
            return found
        for station in line.stations:
            if station.name == text:
                for stop in (station.id, *station.stop_ids):
                    for row in self._by_id.get(("stops", stop), ()):
                        if (row["field_name"], row["language"]) == ("stop_name", language):
                            return row["translation"]
        return self._for_text(("stops", "stop_name"), text, language)

    def _key(self, field: _Field, text: str) -> tuple[_Field, str]:
        return (("", ""), text) if self._is_legacy else (field, text)
