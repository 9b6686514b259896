"""A day beside today's, as tables of text that suit both the terminal and the page."""

from collections.abc import Callable, Mapping
from typing import Literal

import numpy as np
import pandas as pd

from transitplan_core.evaluation.comparison import extreme_pairs
from transitplan_core.evaluation.day_comparison import DayComparison
from transitplan_core.evaluation.results import Resources
from transitplan_core.times import format_minutes

Which = Literal["today", "plan"]

_USED: dict[str, Callable[[Resources], float | None]] = {
    "Fleet": lambda used: used.fleet,
    "In service at once": lambda used: used.in_service,
    "Train-km": lambda used: used.train_kilometres,
    "Fullest train": lambda used: used.peak_load,
}
_LEAST_CHANGE = 0.5
"""A pair whose mean journey changes by fewer seconds than this neither gains nor loses."""


def percent(share: float) -> str:
    """A share to a tenth of a point, with no sign on zero. It is blank if unknown."""
    return "" if np.isnan(share) else f"{round(share, 3) + 0:.1%}"


def totals(today: str, plans: Mapping[str, DayComparison]) -> pd.DataFrame:
    """A column for today and for each plan: the riders' times, and what is used."""
    first = next(iter(plans.values()))
    columns: list[tuple[DayComparison, Which]] = [(first, "today")]
    columns += [(each, "plan") for each in plans.values()]
    rows = []
    if first.riders:
        kinds: dict[str, Literal["felt", "clock", "wait"]] = {
            "Journey, as felt (min:s)": "felt",
            "Journey, by the clock": "clock",
            "Of that, first wait": "wait",
        }
        for name, kind in kinds.items():
            rows.append([name, *(format_minutes(c.mean_seconds(w, kind)) for c, w in columns)])
        rows.append(["Felt time saved", "", *(percent(each.saving) for each in plans.values())])
    for name, figure_of in _USED.items():
        figures = [figure_of(getattr(each, which).resources) for each, which in columns]
        if any(each is not None for each in figures):
            rows.append([name, *(f"{each or 0:,.0f}" for each in figures)])
    rows.append(["Blockers", "", *(f"{len(each.plan.blockers):,}" for each in plans.values())])
    return pd.DataFrame(rows, columns=["", today, *plans])


def hours_shown(comparison: DayComparison) -> pd.DataFrame:
    """The rows of `hours` that the window touches or the plan changes, with trips or riders."""
    hours, window = comparison.hours, comparison.baseline.window
    is_in = (hours["hour"] * 3600 < window.end) & (hours["hour"] * 3600 + 3600 > window.start)
    differs = (hours["today_trips"] != hours["plan_trips"]) | (hours["saving"].abs() >= 0.0005)
    is_used = (hours["riders"] >= 0.5) | (hours["today_trips"] + hours["plan_trips"] > 0)
    return hours[(is_in | differs) & is_used]


def by_hour(comparison: DayComparison, names: tuple[str, str]) -> pd.DataFrame:
    """A row for each hour: its riders, its trips, and their journeys."""
    hours = hours_shown(comparison)

    def minutes(seconds: float) -> str:
        return "" if np.isnan(seconds) else format_minutes(seconds)

    table = {"Hour": hours["hour"].map("{:02}:00".format)}
    table["Riders"] = hours["riders"].map("{:,.0f}".format)
    for heading, suffix in (("Trips", "_trips"), ("Felt", ""), ("Clock", "_clock")):
        for which, name in zip(("today", "plan"), names, strict=True):
            written = str if heading == "Trips" else minutes
            table[f"{heading}, {name.lower()}"] = hours[which + suffix].map(written)
    return pd.DataFrame(table | {"Saving": hours["saving"].map(percent)})


def fullest_trains(comparison: DayComparison, names: tuple[str, str], count: int) -> pd.DataFrame:
    """Today's fullest trains, and then the plan's."""
    rows = []
    sides: tuple[Which, Which] = ("today", "plan")
    for which, name in zip(sides, names, strict=True):
        trains = comparison.fullest_trains(which, count)[["trip", "name", "time", "load"]]
        for n, (trip, station, time, load) in enumerate(trains.itertuples(index=False)):
            rows.append(("" if n else name, trip, station, time[:-3], f"{load:,.0f}"))
    return pd.DataFrame(rows, columns=["", "Trip", "Leaving", "At", "Riders"])


def extremes(comparison: DayComparison, gaining: bool, count: int) -> pd.DataFrame:
    """The rows of `pairs` whose riders together gain, or lose, the most time."""
    pairs = comparison.pairs
    return extreme_pairs(pairs[pairs["change"].abs() >= _LEAST_CHANGE], gaining, count)


def pair_rows(pairs: pd.DataFrame, names: tuple[str, str]) -> pd.DataFrame:
    """Some rows of `pairs`, written out."""
    table = {
        "Journey": [
            f"{a} to {b}" for a, b in pairs[["origin_name", "destination_name"]].to_numpy()
        ],
        "Riders": [f"{riders:,.0f}" for riders in pairs["passengers"]],
        names[0]: [format_minutes(seconds) for seconds in pairs["before"]],
        names[1]: [format_minutes(seconds) for seconds in pairs["after"]],
        "Change": [format_minutes(seconds, signed=True) for seconds in pairs["change"]],
    }
    return pd.DataFrame(table)


def shares_in_words(comparison: DayComparison) -> str:
    """A sentence on how many riders gain, how many lose, and how many lose much."""
    pairs = comparison.pairs

    def share(flags: "pd.Series[bool]") -> str:
        found = pairs["passengers"][flags].sum() / comparison.riders
        return "under 1%" if 0 < found < 0.005 else f"{found:.0%}"

    change = pairs["change"]
    if (change.abs() < _LEAST_CHANGE).all():
        return "No pair of stations gains or loses."
    words = (
        f"By their pair's mean felt time, {share(change <= -_LEAST_CHANGE)} of the riders gain and "
        f"{share(change >= _LEAST_CHANGE)} lose"
    )
    much = f"; {share(change > 120)} lose over two minutes" if (change > 120).any() else ""
    return f"{words}{much}."
