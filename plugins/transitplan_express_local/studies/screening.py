"""What the ways of ranking share: the feeds are read one by one, and the ranking is kept."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from transitplan_core import (
    Feed,
    Host,
    InputError,
    Notice,
    Window,
    read_feed,
)
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.inputs.settings import (
    CycleSettings,
    ScreenSettings,
    flag,
)
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.studies.ranking import Entry, Ranking
from transitplan_express_local.studies.store import Store
from transitplan_express_local.studies.study import unused_settings

Progress = Callable[[Ranking], None]
Part = TypeVar("Part")

_DAY_ONLY = ("effort", "seats")


class Screening(ABC, Generic[Part]):
    """Reads each feed, and keeps the ranking. A subclass plans what is in it."""

    def __init__(
        self, host: Host, settings: ScreenSettings, watcher: Watcher, progress: Progress | None
    ) -> None:
        self._host = host
        self._settings = settings
        self._watcher = watcher
        self._progress = progress
        self._store = Store(settings.resume) if settings.resume else None
        self._entries: list[Entry] = []
        self._warnings = _unused(settings)
        self._resumed = 0

    @property
    def ranking(self) -> Ranking:
        warnings = [*self._warnings, self._store.failure if self._store else ""]
        entries = tuple(sorted(self._entries, key=Entry.rank))
        return Ranking(
            entries,
            0 if self._settings.improve or self._settings.day else self._settings.count,
            self._resumed,
            tuple(dict.fromkeys(filter(None, warnings))),
            self._settings.improve,
            self._settings.day,
        )

    def _add(self, entry: Entry) -> None:
        self._entries.append(entry)
        if self._progress:
            self._progress(self.ranking)

    def screen_feed(self, source: Any, windows: Sequence[Window]) -> None:
        """Feeds are taken one at a time, so that memory does not grow with their number."""
        name = Path(source).name if isinstance(source, str | os.PathLike) else "feed"
        feed = None
        for window in windows:
            if self._watcher.interrupted.is_set():
                return
            self._watcher.begin(f"Reading {name}")
            entry = Entry(name, str(window))
            try:
                feed = feed or read_feed(source, self._settings.encoding)
                parts = self._parts(feed, window, entry)
            except InputError as error:
                self._add(replace(entry, reason=reason_of(error)))
            else:
                self._plan(parts, f"{name}, {window}")

    @abstractmethod
    def _parts(self, feed: Feed, window: Window, blank: Entry) -> list[tuple[Entry, Part]]:
        """A feed's lines or networks, each with its entry so far."""

    @abstractmethod
    def _plan(self, parts: Sequence[tuple[Entry, Part]], activity: str) -> None:
        """Plan them, and add their entries."""


def _unused(settings: ScreenSettings) -> list[str]:
    """Warnings of the settings that belong to another way of ranking."""

    def unused(opening: str, names: Iterable[str]) -> list[str]:
        flags = ", ".join(flag(name) for name in names if settings.given(name))
        return [Notice("setting-unused", f"{opening} {flags} had no effect.", "caution")] * bool(
            flags
        )

    if settings.day:
        used = {*DayPlanSettings.model_fields, "day", "improve", "resume", "scheduler"}
        return unused("With --day,", (n for n in ScreenSettings.model_fields if n not in used))
    warnings = unused("Without --day,", _DAY_ONLY)
    if settings.improve:
        return warnings + unused("--improve builds no passing tracks, so", ["count"])
    cycles = unused("Without --improve,", CycleSettings.model_fields)
    return warnings + unused_settings(settings) + cycles


def reason_of(error: InputError) -> str:
    """An error on one line."""
    return " ".join(str(error).split())
