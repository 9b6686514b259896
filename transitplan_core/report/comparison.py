"""What `compare` prints and writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from rich.console import RenderableType

from transitplan_core.demand.day import Demand
from transitplan_core.evaluation.comparison import Comparison, by_origin, extreme_pairs
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.network.line import Line
from transitplan_core.notices import Notice
from transitplan_core.report.day import DayReport, day_heading
from transitplan_core.report.day_tables import Which
from transitplan_core.report.page import Section
from transitplan_core.report.terminal import facts, plain, table
from transitplan_core.times import format_minutes

_NAMES = ("Before", "After")
_SIDES: dict[str, Which] = {"before": "today", "after": "plan"}
_COLUMNS = ["Riders/h", "Before", "After", "Change"]


@dataclass(frozen=True)
class LineComparisonReport:
    """A window's riders along one line, and the whole day's trains.

    Attributes:
        line: Its first direction, before.
        inputs: The warnings of the feeds and the demand.
    """

    line: Line
    comparison: Comparison
    day: DayComparison
    inputs: Sequence[str]

    @property
    def heading(self) -> str:
        """The line, the date and the window."""
        return f"{self.line.name}, {self.line.date:%A} {self.line.date}, {self.line.window}"

    @property
    def warnings(self) -> list[str]:
        """Those of the inputs, of the judge, and on riders with no train."""
        lack = {"before": "no train before", "after": "no train after"}
        if self.day.baseline.riders.model.choice == "mixed":
            lack["before"] = "no train, or hardly any, before"
        unserved = [
            _unserved(f"{count:,.0f} passengers an hour have {lack[when]}")
            for when, count in self.comparison.unserved.items()
            if count
        ]
        return [*self.inputs, *unserved, *self.day.plan.warnings]

    def to_json(self) -> dict[str, Any]:
        """What `--json` writes."""
        found = self.comparison.to_json()
        for when in ("before", "after"):
            found[when]["clock_seconds"] = self.comparison.mean_seconds(f"{when}_clock")
        saving = 1 - found["after"]["mean_seconds"] / found["before"]["mean_seconds"]
        return _about(self.day, "line") | {"saving": saving} | found

    def summary(self) -> Iterator[RenderableType]:
        """Journey times overall, by station and by pair; what is used; and the blockers."""
        yield plain(self.heading, "bold")
        yield plain("\n".join(self._headlines()), "bold")
        for title, rows in self._tables():
            headings = [rows.columns[0], *(f">{name}" for name in _COLUMNS)]
            yield from ("", table(headings, rows.itertuples(index=False), title))
        report = DayReport(self.day, _NAMES)
        yield from ("", plain("Over the whole day; the fullest train is the window's", "bold"))
        yield report.totals()
        if blockers := report.blockers():
            yield from ("", blockers)
        yield from ("", facts([("Demand", self._demand())]))

    def sections(self) -> list[Section]:
        """The same for a page, with the day's drawings."""
        return [
            Section("The result", self._headlines(), order=10),
            *DayReport(self.day, _NAMES).sections(),
            *(Section(title, [rows], order=40) for title, rows in self._tables()),
            _inputs_section(self._demand(), self.warnings),
        ]

    def _headlines(self) -> list[str]:
        mean, basis = self.comparison.mean_seconds, self.comparison.ridership.basis
        felt, clock = (mean("before"), mean("after")), (mean("before_clock"), mean("after_clock"))
        return [*_means_in_words(felt, clock, basis), *_cannot_run(self.day)]

    def _demand(self) -> str:
        ridership = self.comparison.ridership
        return " ".join([f"{ridership.name}: {ridership.account}.", *ridership.notes])

    def _tables(self) -> Iterator[tuple[str, pd.DataFrame]]:
        stations = self.comparison.stations
        yield "By station (minutes:seconds)", _rows("From", stations["name"], stations)
        for gaining, title in ((True, "Pairs that gain most"), (False, "Pairs that lose most")):
            if not (pairs := self.comparison.extremes(gaining)).empty:
                names = pairs["origin_name"] + " to " + pairs["destination_name"]
                yield title, _rows("Trip", names, pairs)


@dataclass(frozen=True)
class NetworkComparisonReport:
    """The riders of a whole network, over a day or a window of it.

    Attributes:
        inputs: The warnings of the feeds and the demand.
        delay: The mean delay under which the riders' times were found.
    """

    day: DayComparison
    demand: Demand
    inputs: Sequence[str]
    min_saving: float
    delay: float

    @property
    def heading(self) -> str:
        """The routes, the date and the window."""
        return day_heading(self.day.baseline)

    @property
    def warnings(self) -> list[str]:
        """Those of the inputs, of the judge, and on riders with no train."""
        stranded = self.day.stranded
        lost = [_unserved(f"{stranded:,.0f} passengers have no train after")] if stranded else []
        return [*self.inputs, *self.day.baseline.warnings, *lost, *self.day.plan.warnings]

    def to_json(self) -> dict[str, Any]:
        """What `--json` writes. Its `passengers` are those of the whole window."""
        day, pairs = self.day, self.day.pairs.assign(direction=None)
        unserved = {"before": day.baseline.riders.left_out, "after": day.stranded}
        means = {
            when: {
                "mean_seconds": day.mean_seconds(which),
                "clock_seconds": day.mean_seconds(which, "clock"),
                "unserved_passengers": unserved[when],
                "fullest_trains": day.fullest_trains(which).to_dict("records"),
            }
            for when, which in _SIDES.items()
        }
        return _about(day, "network") | {
            "saving": day.saving,
            "advice": day.advice(self.min_saving, self.inputs),
            **means,
            "demand_basis": self.demand.basis,
            "hours": day.hours_json(),
            "stations": by_origin(pairs).to_dict("records"),
            "gain_most": extreme_pairs(pairs, gaining=True).to_dict("records"),
            "lose_most": extreme_pairs(pairs, gaining=False).to_dict("records"),
        }

    def summary(self) -> Iterator[RenderableType]:
        """The advice, and then the day's tables."""
        yield plain(self.heading, "bold")
        yield plain("\n".join(self._headlines()), "bold")
        yield from DayReport(self.day, _NAMES).summary()
        yield from ("", facts([("Riders", self._riders()), ("Demand", self._demand())]))

    def sections(self) -> list[Section]:
        """The same for a page, with the drawings."""
        return [
            Section("The result", [*self._headlines(), self._riders()], order=10),
            *DayReport(self.day, _NAMES).sections(),
            _inputs_section(self._demand(), self.warnings),
        ]

    def _headlines(self) -> list[str]:
        mean = self.day.mean_seconds
        felt, clock = (mean("today"), mean("plan")), (mean("today", "clock"), mean("plan", "clock"))
        return [self._advice(), *_means_in_words(felt, clock, self.demand.basis)]

    def _advice(self) -> str:
        day = self.day
        if doubts := [each for each in self.inputs if Notice.of(each).severity == "doubt"]:
            return f"No advice until a doubt about the input is settled. {doubts[0]}"
        why = "there is no ridership: give it with --demand"
        if self.demand.basis != "estimated":
            why = "trains move between hours, and the demand does not show its peaks"
        return {
            "change": "Change the timetable.",
            "marginal": f"Marginal: the saving is under --min-saving, {100 * self.min_saving:g}%.",
            "keep": " ".join(["Keep today's timetable.", *_cannot_run(day)]),
            "unknown": f"No advice, because {why}.",
        }[day.advice(self.min_saving, self.inputs)]

    def _riders(self) -> str:
        model, sizes = self.day.baseline.riders.model, self.day.baseline.riders.sizes
        words = [f"{self.day.riders:,.0f} use these routes."]
        words += ["All take the earliest arrival."] if model.choice == "fastest" else []
        if model.wait_weight != 1 or model.beyond_ten_minutes:
            beyond = model.wait_weight + model.beyond_ten_minutes
            words.append(f"A wait counts {model.wait_weight:g} times, and {beyond:g} after 10 min.")
        if model.transfer_penalty:
            words.append(f"A change counts as {format_minutes(model.transfer_penalty)}.")
        if model.crowding != 1:
            felt = f"A full train counts {model.crowding:g} times."
            words.append(felt if sizes.capacity else "No crowding is felt without --capacity.")
        if self.delay:
            words.append(f"Each trip is delayed by {self.delay:g} s on average.")
        return " ".join(words)

    def _demand(self) -> str:
        return " ".join([f"{self.demand.name}:", *self.demand.notes])


def _about(day: DayComparison, scope: str) -> dict[str, Any]:
    return {
        "format": 1,
        "routes": list(day.baseline.routes),
        "date": str(day.today.timetable.date),
        "window": str(day.baseline.window),
        "scope": scope,
        "blockers": [each.to_json() for each in day.plan.blockers],
        "resources": day.resources_json(),
    }


def _means_in_words(felt: tuple[float, float], clock: tuple[float, float], basis: str) -> list[str]:
    """The mean journey before and after, and by the clock too if that is not how it is felt."""

    def change(before: float, after: float) -> str:
        share = round(after / before - 1, 4) + 0 if before else 0
        return f"goes from {format_minutes(before)} to {format_minutes(after)} ({share:+.2%})"

    estimate = "" if basis == "counted" else ", on estimated demand"
    words = [f"The mean journey, waiting included, {change(*felt)}{estimate}."]
    if max(abs(a - b) for a, b in zip(felt, clock, strict=True)) >= 0.5:
        words.append(f"That is felt time. By the clock it {change(*clock)}.")
    return words


def _cannot_run(day: DayComparison) -> list[str]:
    rules = list(dict.fromkeys(each.rule for each in day.plan.blockers))
    which = f"the rule{'s' * (len(rules) > 1)} {', '.join(rules)}"
    return [f"The changed timetable cannot run: it breaks {which}."] if rules else []


def _unserved(who: str) -> Notice:
    return Notice("riders-unserved", f"{who} the change, and are in neither mean.", "caution")


def _inputs_section(demand: str, warnings: Sequence[str]) -> Section:
    return Section("Demand and warnings", [demand, *map(str, dict.fromkeys(warnings))], order=80)


def _rows(heading: str, names: "pd.Series[str]", frame: pd.DataFrame) -> pd.DataFrame:
    figures = frame[["passengers", "before", "after", "change"]].itertuples(index=False)
    rows = [
        (
            name,
            f"{riders:,.0f}",
            format_minutes(before),
            format_minutes(after),
            format_minutes(change, signed=True),
        )
        for name, (riders, before, after, change) in zip(names, figures, strict=True)
    ]
    return pd.DataFrame(rows, columns=[heading, *_COLUMNS])
