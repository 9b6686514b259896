"""The settings of `try`, `day` and `edit`."""

from typing import Annotated, Any

from pydantic import Field

from transitplan_core import DaySettings, Duration, Names, Seconds, Window, WindowSetting, option
from transitplan_express_local.inputs.settings import Fraction

_STOPS, _RULES, _FORM = "Stops and overtakes", "Rules", "What an operator would publish"
_VERDICT, _SEARCH = "Against today", "The search"


class TrySettings(DaySettings):
    """How a service is timed and judged."""

    window: WindowSetting = option(
        Window.parse("day"), "The hours whose trips may change.", "Line", "day|HH:MM-HH:MM"
    )
    stop: Names = option((), "Every new train must stop here.", _STOPS, "STATIONS")
    skip: Names = option((), "No new express may stop here.", _STOPS, "STATIONS")
    overtake: Names = option((), "Refused: overtakes follow from the times.", _STOPS, "STATIONS")
    period: Duration | None = option(None, "Refused: each band has its own.", _STOPS, "SECONDS")
    robust: bool = option(False, "Refused: a day takes one --demand file.", _STOPS)
    max_local_dwell: Duration | None = option(
        None, "A local's longest stop. Default: 4min, or 10min to be overtaken.", _RULES, "SECONDS"
    )
    max_express_dwell: Duration = option(90, "An express's longest stop.", _RULES, "SECONDS")
    max_loss: Duration | None = option(
        None, "The most felt time that any pair of stations may lose.", _RULES, "SECONDS"
    )
    min_saving: Fraction = option(
        0.01, "A smaller saving is called marginal: 0.01 or 1%.", _VERDICT, "FRACTION"
    )
    delay: Duration = option(
        60, "Each trip's mean delay, in the test of whether a saving holds.", _VERDICT, "SECONDS"
    )
    effort: Annotated[float, Field(ge=0, le=1000)] = option(
        1.0, "How much work to do, as a multiple of the usual.", _SEARCH, "FACTOR"
    )
    time_limit: Seconds | None = option(
        None,
        "Stop after this long, with the best so far. Default: no limit.",
        _SEARCH,
        "SECONDS",
    )
    threads: Annotated[int, Field(gt=0, le=1024)] | None = option(
        None, "How many cores to use. Default: all.", _SEARCH, "N"
    )


class DayPlanSettings(TrySettings):
    """Those, and which services the search may try."""

    service: Any = option(
        None, "A service to start from, besides today.", _SEARCH, "FILE.toml", path=True
    )
    patterns: Annotated[int, Field(ge=0, le=8)] = option(
        3, "The most new stopping patterns for a line, besides the local's.", _FORM, "N"
    )
    least_skips: Annotated[int, Field(ge=1, le=1000)] = option(
        3, "The fewest stations that a new express skips.", _FORM, "N"
    )
    shortest_band: Annotated[Duration, Field(ge=300)] = option(
        2700, "A band's minimum length.", _FORM, "SECONDS"
    )
    same_stops: bool = option(True, "Each train runs both ways with the same stops.", _FORM)
    stop_at_candidates: bool = option(
        True, "Stop at major stations and junctions, unless today's expresses skip them.", _FORM
    )
    through_local: bool = option(True, "Some local runs as far as today's do.", _FORM)
    clockface: bool = option(True, "An interval of over ten minutes divides the hour.", _FORM)
