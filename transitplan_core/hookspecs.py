"""What a plugin can add. The built-in commands, readers and sections use these same hooks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pluggy

if TYPE_CHECKING:
    import click
    import pandas as pd

    from transitplan_core.gtfs.feed import Feed
    from transitplan_core.network.line import Line
    from transitplan_core.report.page import Section

hookspec = pluggy.HookspecMarker("transitplan")
hookimpl = pluggy.HookimplMarker("transitplan")


class PlannerResult(Protocol):
    """The least that any planner returns."""

    @property
    def feed(self) -> Feed | None:
        """The changed feed, or None if the source was not a feed."""

    @property
    def lines(self) -> tuple[Line, ...]:
        """Each direction that was planned, with the trips that it has after the change."""


@dataclass(frozen=True)
class DemandReader:
    """Turns a kind of file into grids of cells, which the host then interprets.

    Attributes:
        name: What kind of file it reads.
        accepts: Given the path and the file's first bytes, whether this reader should read it.
        read: Returns each sheet by name. A grid with default (integer) column labels is raw
            cells, title rows and all; one with named columns has its header already.
    """

    name: str
    accepts: Callable[[Path, bytes], bool]
    read: Callable[[Path], Mapping[str, pd.DataFrame]]


@hookspec
def register_commands() -> Iterable[click.Command]:  # type: ignore[empty-body]
    """Return commands, or groups of them, to add to `transitplan`."""


@hookspec
def register_planners() -> Iterable[Any]:  # type: ignore[empty-body]
    """Return `Planner`s, for `Host.plan`."""


@hookspec
def register_demand_readers() -> Iterable[DemandReader]:  # type: ignore[empty-body]
    """Return readers for `--demand` files. A plugin's are tried before the built-in ones."""


@hookspec
def register_hookspecs() -> object:
    """Return a module of `hookspec`s that this plugin offers to others."""


@hookspec
def recognise_json(data: Mapping[str, Any]) -> Iterable[str]:  # type: ignore[empty-body]
    """Return what `data` is, such as `["a plan file"]`, if it is yours and people may edit it.

    Commands can share a settings file, and so the `json` name in it. The host then does not let
    a result of another kind replace such a file.
    """


@hookspec
def report_sections(result: PlannerResult) -> Iterable[Section]:  # type: ignore[empty-body]
    """Return sections for the HTML report on `result`, or nothing if it is not your kind."""
