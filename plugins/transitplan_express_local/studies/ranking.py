"""What `screen` returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import pandas as pd

from transitplan_core import inert
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.planfile import FORMAT
from transitplan_express_local.planning.design import Design


@dataclass(frozen=True)
class TrackSaving:
    """A line's best plan with some number of new passing tracks.

    Attributes:
        saving: The share of all-stop passenger time saved; 0 where express service does not pay.
        hours_saved: Passenger-hours saved in each hour.
        sites: The names of the stations where it overtakes.
    """

    tracks: int
    saving: float
    hours_saved: float
    sites: tuple[str, ...]
    status: str
    gap: float


@dataclass(frozen=True)
class Entry:
    """One direction of one line in one window, or the reason why something has no plan."""

    feed: str
    window: str
    date: str = ""
    routes: tuple[str, ...] = ()
    name: str = ""
    direction: int | None = None
    path: str = ""
    stations: int | None = None
    period: int | None = None
    demand_basis: str = ""
    options: tuple[TrackSaving, ...] = ()
    reason: str = ""

    def about(self, case: Case, demand_basis: str) -> Self:
        """A copy that describes one direction."""
        problem, path = case.problem, case.line.label if case.line else ""
        return replace(
            self,
            direction=case.direction,
            path=path,
            stations=problem.size,
            period=problem.rules.period,
            demand_basis=demand_basis,
        )

    def with_designs(self, designs: Sequence[Design | None], reason: str) -> Self:
        """A copy with the plans for 0, 1, ... tracks."""
        options = []
        for tracks, design in enumerate(designs):
            if design and design.proof:
                saving = design.saving() if design.pays else 0.0
                hours = saving * design.passenger_seconds["all_stop"] / design.problem.rules.period
                sites = design.overtake_names if design.pays else ()
                options.append(
                    TrackSaving(tracks, saving, hours, sites, design.proof.status, design.proof.gap)
                )
        return replace(self, options=tuple(options), reason=reason)

    def rank(self) -> tuple[Any, ...]:
        """Sorts the largest saving first, and those with no plan last."""
        saving = max((round(option.saving, 9) for option in self.options), default=-1)
        return -saving, self.feed, self.routes, self.direction or 0, self.window


@dataclass(frozen=True, repr=False)
class Ranking:
    """The entries, best first.

    Attributes:
        resumed: How many solves were taken from an earlier run.
    """

    entries: tuple[Entry, ...]
    most_tracks: int
    resumed: int = 0
    warnings: tuple[str, ...] = ()

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each entry, with columns such as `saving_2` for each number of tracks."""
        rows = []
        for entry in self.entries:
            row: dict[str, Any] = asdict(entry) | {"routes": ",".join(entry.routes)}
            options = {option["tracks"]: option for option in row.pop("options")}
            for tracks in range(self.most_tracks + 1):
                option = options.get(tracks, {})
                row |= {
                    f"{key}_{tracks}": option.get(key)
                    for key in ("saving", "hours_saved", "status", "gap")
                }
                if tracks:
                    row[f"sites_{tracks}"] = "; ".join(option.get("sites", ()))
            row["reason"] = row.pop("reason")  # as the last column
            rows.append(row)
        frame = pd.DataFrame(rows)
        if frame.empty:
            return frame
        return frame.astype(dict.fromkeys(("direction", "stations", "period"), "Int64"))

    def to_csv(self) -> str:
        """The summary. Text that a spreadsheet would take for a formula gets an apostrophe."""
        cells = self.summary.astype(object).map(lambda c: inert(c) if isinstance(c, str) else c)
        return cells.to_csv(index=False, lineterminator="\n")

    def to_json(self) -> dict[str, Any]:
        """What `screen --json` writes."""
        return {"format": FORMAT, "lines": [asdict(entry) for entry in self.entries]}

    def __repr__(self) -> str:
        return self.summary.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False)
