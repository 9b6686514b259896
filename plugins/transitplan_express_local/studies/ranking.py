"""What `screen` returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import pandas as pd

from transitplan_core import Notice, inert
from transitplan_express_local.inputs.brief import Case
from transitplan_express_local.inputs.planfile import FORMAT
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.verdict import Advice
from transitplan_express_local.studies.against_today import COLUMNS, AgainstToday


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
class BestCycle:
    """The size of the best cycle that `improve` found, and how its search ended."""

    period: int
    trains: int
    patterns: int
    status: str
    ending: str


@dataclass(frozen=True)
class BestDay:
    """What `day` found for a network, against today.

    Attributes:
        today: With `plan`, the mean felt seconds a rider.
        service: As in a service file. `try_service` turns it into the same trips.
    """

    today: float
    plan: float
    saving: float
    advice: Advice
    fleet_today: int
    fleet: int
    ending: str
    service: dict[str, Any] = field(hash=False)


@dataclass(frozen=True)
class Entry:
    """One direction of one line in one window, or the reason why something has no plan.

    Attributes:
        options: The best plan for each number of new tracks. Empty under `--improve`.
        against_today: Of the last of those, or else of the cycle.
        cycle: Only under `--improve`.
        day: Only under `--day`, where an entry is a whole network.
    """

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
    against_today: AgainstToday | None = None
    cycle: BestCycle | None = None
    day: BestDay | None = None

    def about(self, case: Case) -> Self:
        """A copy that describes one direction."""
        problem, path = case.problem, case.line.label if case.line else ""
        return replace(
            self,
            direction=case.direction,
            path=path,
            stations=problem.size,
            period=problem.rules.period,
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

    def with_cycle(self, design: CycleDesign, judged: AgainstToday) -> Self:
        """A copy with the cycle that a search found."""
        assert design.search
        cycle, search = design.cycle, design.search
        size = cycle.period, len(cycle.trains), len(cycle.patterns)
        best = BestCycle(*size, search.status, search.ending)
        return replace(self, period=cycle.period, cycle=best, against_today=judged)

    @property
    def is_planned(self) -> bool:
        """Whether it has any plan, cycle or day."""
        return bool(self.options or self.cycle or self.day)

    def rank(self) -> tuple[Any, ...]:
        """Sorts the largest saving first, and those with no plan last."""
        saving = max((round(option.saving, 9) for option in self.options), default=-1)
        if self.cycle and self.against_today:
            saving = self.against_today.saving
        saving = self.day.saving if self.day else saving
        return -saving, self.feed, self.routes, self.direction or 0, self.window


@dataclass(frozen=True, repr=False)
class Ranking:
    """What `screen` returns: its entries, best first.

    Attributes:
        resumed: How many solves were taken from an earlier run.
        improved: Whether the lines are ranked by `improve`, and not by new tracks.
        by_day: Whether networks are ranked by `day` instead.
    """

    entries: tuple[Entry, ...]
    most_tracks: int
    resumed: int = 0
    warnings: tuple[str, ...] = ()
    improved: bool = False
    by_day: bool = False

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each entry, with columns such as `saving_2` for each number of tracks."""
        frame = pd.DataFrame(map(self._row, self.entries))
        whole = ("direction", "stations", "period", "trains", "patterns", "fleet_today", "fleet")
        return frame.astype({name: "Int64" for name in whole if name in frame})

    def _row(self, entry: Entry) -> dict[str, Any]:
        row: dict[str, Any] = asdict(entry) | {"routes": ",".join(entry.routes)}
        options = {option["tracks"]: option for option in row.pop("options")}
        cycle, reason = row.pop("cycle") or {}, row.pop("reason")
        del row["against_today"]
        day = row.pop("day") or {}
        if self.by_day:
            row = {key: row[key] for key in row if key not in ("direction", "path", "period")}
            row |= dict(
                zip(COLUMNS, map(day.get, ("today", "plan", "saving", "advice")), strict=True)
            )
            row |= {key: day.get(key) for key in ("fleet_today", "fleet", "ending")}
            return row | {"reason": reason}
        if self.improved:
            row |= {key: cycle.get(key) for key in ("trains", "patterns", "status", "ending")}
        for tracks in () if self.improved else range(self.most_tracks + 1):
            option = options.get(tracks, {})
            for key in ("saving", "hours_saved", "status", "gap"):
                row[f"{key}_{tracks}"] = option.get(key)
            if tracks:
                row[f"sites_{tracks}"] = "; ".join(option.get("sites", ()))
        today = entry.against_today.columns if entry.against_today else dict.fromkeys(COLUMNS)
        return row | today | {"reason": reason}

    def to_csv(self) -> str:
        """The summary. Text that a spreadsheet would take for a formula gets an apostrophe."""
        cells = self.summary.astype(object).map(lambda c: inert(c) if isinstance(c, str) else c)
        return cells.to_csv(index=False, lineterminator="\n")

    def to_json(self) -> dict[str, Any]:
        """What `screen --json` writes."""
        return {
            "format": FORMAT,
            "lines": [asdict(entry) for entry in self.entries],
            "notices": Notice.listed(self.warnings),
        }

    def __repr__(self) -> str:
        return self.summary.to_string(index=False)

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False)
