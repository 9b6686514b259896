"""`express-local improve` and `express-local plan`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from transitplan_core import Host, argument, command, ending_in, option
from transitplan_express_local.cli.publish import (
    FeedSettings,
    ServiceOutputSettings,
    check_output,
    publish,
)
from transitplan_express_local.inputs.settings import ImproveSettings, PlanSettings

if TYPE_CHECKING:
    from transitplan_express_local.inputs.brief import Brief

_SOURCE = "A GTFS zip or folder, or a plan file."


class ImproveCommandSettings(ServiceOutputSettings, FeedSettings, ImproveSettings):
    """The settings of `improve`."""

    source: Path = argument(None, _SOURCE, "SOURCE")


class PlanCommandSettings(ServiceOutputSettings, FeedSettings, PlanSettings):
    """The settings of `plan`."""

    source: Path = argument(None, _SOURCE, "SOURCE")
    write_model: Annotated[Path, ending_in(".lp", ".mps")] | None = option(
        None, "Write the MILP; with two, as FILE and FILE-1.", "Output", "FILE.lp|mps", path=True
    )


@command(
    ImproveCommandSettings,
    "transitplan express-local improve feed.zip --route Local,Express --window 11:00-14:00 \\\n"
    "  --demand trips.csv -o out.zip --report plan.html",
)
def improve(host: Host, settings: ImproveCommandSettings) -> int:
    """Search for a timetable that beats today's, on today's train-kilometres.

    It chooses the trains of a repeating cycle, their stops, where they turn, the overtakes and
    every time. Where nothing beats today, the feed is left as it is. Ctrl-C keeps the best so far.
    """
    from transitplan_express_local.planning.improve import improve_brief
    from transitplan_express_local.planning.planner import read_brief
    from transitplan_express_local.report.live import watching

    with watching() as watcher:
        brief = read_brief(host, settings.source, settings)
        check_output(brief, settings.source, settings.output, settings.save_service)
        result = improve_brief(brief, watcher)
    publish(host, result, settings, settings.output)
    return 130 if watcher.interrupted.is_set() else 0


@command(
    PlanCommandSettings,
    "transitplan express-local plan feed.zip --route PURPLE --window 08:00-11:00 \\\n"
    "  --demand trips.csv --passing VJN,MAGR -o out.zip --report plan.html",
)
def plan(host: Host, settings: PlanCommandSettings) -> int:
    """Prove the best service of one local and one express.

    The express's stops, its overtakes and every dwell are optimised together for the least
    passenger time. Where they do not beat all-stop service, the feed is left as it is. Ctrl-C
    keeps the best plan so far.
    """
    from transitplan_express_local.planning.planner import optimise, read_brief
    from transitplan_express_local.report.live import watching

    with watching() as watcher:
        brief = read_brief(host, settings.source, settings)
        check_output(brief, settings.source, settings.output, settings.save_service)
        result = optimise(brief, watcher)
    models = list(_write_models(brief, settings.write_model)) if settings.write_model else []
    publish(host, result, settings, settings.output, also_written=models)
    return 130 if watcher.interrupted.is_set() else 0


def _write_models(brief: Brief, path: Path) -> Iterator[Path]:
    from transitplan_express_local.paper.solvers.milp_model import Model
    from transitplan_express_local.planning.planner import groups

    for number, cases in enumerate(groups(brief)):
        target = path.with_stem(f"{path.stem}-{cases[0].direction}") if number else path
        Model(brief.task(cases)).write(target)
        yield target
