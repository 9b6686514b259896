"""A judged service's figures and tables, as the page takes them."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from transitplan_core import DayComparison
from transitplan_express_local.editor.paths import DrawnPath

_LEAST_CHANGE = 0.5
"""A pair whose mean journey changes by fewer seconds than this neither gains nor loses."""

_JOURNEYS_SHOWN = 10


def figures(comparison: DayComparison, which: Literal["today", "plan"] = "plan") -> dict[str, Any]:
    """The riders' times, and what is used."""
    judged, has_riders = getattr(comparison, which), bool(comparison.riders)
    found = judged.resources.to_json() | {
        "felt": comparison.mean_seconds(which, "felt") if has_riders else None,
        "clock": comparison.mean_seconds(which, "clock") if has_riders else None,
    }
    if which == "plan":
        found["saving"] = comparison.saving if has_riders else None
        found["blockers"] = len(judged.blockers)
    return dict(found)


def side_by_side(comparison: DayComparison) -> dict[str, Any]:
    """What variants are compared by."""
    losing = journeys(comparison, gaining=False, count=1)
    return figures(comparison) | {"loser": losing[0] if losing else None}


def by_hour(comparison: DayComparison) -> list[dict[str, float]]:
    """Each hour's riders, saving and trips."""
    names = ("hour", "riders", "saving", "today_trips", "plan_trips")
    columns = (np.nan_to_num(comparison.hours[name].to_numpy()).tolist() for name in names)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def journeys(comparison: DayComparison, gaining: bool, count: int) -> list[dict[str, Any]]:
    """The pairs whose riders together gain, or lose, the most time."""
    pairs = comparison.pairs
    change = pairs["change"] * (-1 if gaining else 1)
    effect = (change * pairs["passengers"])[change >= _LEAST_CHANGE]
    return [
        {
            "journey": f"{pair['origin_name']} to {pair['destination_name']}",
            "riders": pair["passengers"],
            "change": pair["change"],
        }
        for pair in pairs.loc[effect.nlargest(count).index].to_dict("records")
    ]


def gains(comparison: DayComparison, path: DrawnPath) -> dict[str, Any]:
    """For each station of a path: the riders who start there, and the hours they gain and lose."""
    pairs, stations = comparison.pairs, comparison.plan.timetable.tracks.stations
    hours = pairs["change"] * pairs["passengers"] / 3600
    table = pd.DataFrame(
        {"riders": pairs["passengers"], "gained": -hours.clip(upper=0), "lost": hours.clip(lower=0)}
    )
    table = table.groupby(pairs["origin"]).sum()
    table = table.reindex([stations[k].id for k in path.stations])
    table["change"] = 3600 * (table["lost"] - table["gained"]) / table["riders"]
    return {
        "stations": table.fillna(0).to_dict("records"),
        "gaining": journeys(comparison, True, _JOURNEYS_SHOWN),
        "losing": journeys(comparison, False, _JOURNEYS_SHOWN),
    }


def loads(comparison: DayComparison, path: DrawnPath, hours: range) -> dict[str, Any]:
    """For each direction: the trains and the fullest one's riders, by link and hour."""
    directions = []
    for links in (path.down, path.up[::-1]):
        exists = np.array(links)[:, None] >= 0
        today, plan = (
            np.array(each.by_link_and_hour(links, hours)).round() * exists
            for each in (comparison.today, comparison.plan)
        )
        directions.append(
            {
                name: {"today": today[n].tolist(), "plan": plan[n].tolist()}
                for n, name in enumerate(("trains", "loads"))
            }
        )
    return {"hours": list(hours), "directions": directions}
