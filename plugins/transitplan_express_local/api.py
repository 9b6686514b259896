"""What the commands do, as typed functions. The studies are in `studies`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from transitplan_core import Host, InputError
from transitplan_express_local.inputs.day_settings import DayPlanSettings, TrySettings
from transitplan_express_local.inputs.settings import ImproveSettings, PlanSettings, StoredSettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.cycle_design import CycleDesign
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult
from transitplan_express_local.planning.design import Design
from transitplan_express_local.planning.planner import optimise, read_brief
from transitplan_express_local.planning.result import Result
from transitplan_express_local.planning.stored import checked, read_stored


def day(
    source: Any, *, host: Host | None = None, watcher: Watcher | None = None, **settings: Any
) -> DayResult:
    """Search for a whole day's service that beats today's, and has no blocker.

    Args:
        source: A feed: a path, a `Feed` or a gtfs-kit `Feed`.
        host: Whose plugins to use. By default, those that are installed.
        watcher: To follow the search, or stop it.
        settings: Named as in a settings file, with `from_` for `from`. `demand` may be a DataFrame,
            and `service` a path or a dict.

    Returns:
        The best service found, which is today's trips if nothing beats them, with the verdict on
        it and the changed feed.

    Raises:
        InputError: If the source or a setting cannot be used or honoured.
    """
    from transitplan_express_local.planning.day import plan_day

    question = DayQuestion.read(host or Host(), source, DayPlanSettings.parse(settings), watcher)
    return plan_day(question, watcher)


def try_service(
    source: Any,
    service: str | Path | Mapping[str, Any],
    *,
    host: Host | None = None,
    **settings: Any,
) -> DayResult:
    """Time a service of your own, and judge it against today.

    Args:
        source: As for `day`.
        service: A service file, or what it holds as a dict.
        host: Whose plugins to use. By default, those that are installed.
        settings: As for `day`, without those of its search.

    Returns:
        The service with every departure chosen, the verdict on it, and the changed feed. It may
        have blockers, or lose to today.

    Raises:
        InputError: If the source, a setting or the service cannot be used, or it cannot be timed.
    """
    from transitplan_express_local.planning.trying import try_services

    question = DayQuestion.read(host or Host(), source, TrySettings.parse(settings))
    return try_services(question, [service])[0]


def plan(
    source: Any, *, host: Host | None = None, watcher: Watcher | None = None, **settings: Any
) -> Result[Design]:
    """Find the best service of one local and one express, with a proof.

    Args:
        source: A feed (a path, a `Feed`, a gtfs-kit `Feed` or a table of stations), or a plan file.
        host: Whose plugins to use. By default, those that are installed.
        watcher: To follow the solves, or stop them.
        settings: Named as in a settings file, with `from_` for `from`. `demand` may be a DataFrame.

    Returns:
        Each direction's plan, the verdict on it, and the changed feed.

    Raises:
        InputError: If the source or a setting cannot be used, or no plan keeps the rules.
    """
    return optimise(read_brief(host or Host(), source, PlanSettings.parse(settings)), watcher)


def improve(
    source: Any, *, host: Host | None = None, watcher: Watcher | None = None, **settings: Any
) -> Result[CycleDesign]:
    """Search cycles of several trains for one that beats today's timetable.

    Args:
        source: As for `plan`.
        host: Whose plugins to use. By default, those that are installed.
        watcher: To follow the search, or stop it.
        settings: Those of `plan`, and the further ones of the command `improve`.

    Returns:
        Each direction's best cycle, the verdict on it, and the feed, changed where that saves time.

    Raises:
        InputError: If the source or a setting cannot be used, or no cycle was found.
    """
    from transitplan_express_local.planning.improve import improve_brief

    brief = read_brief(host or Host(), source, ImproveSettings.parse(settings))
    return improve_brief(brief, watcher or Watcher())


def evaluate(plan_file: str | Path, *, host: Host | None = None, **settings: Any) -> Result[Any]:
    """Check and score a plan file of either kind, without a solver.

    Args:
        plan_file: With a plan in each direction, or a cycle in each.
        host: Whose side rules to apply. By default, those of the installed plugins.
        settings: Any that are given replace the file's.

    Returns:
        The result. Each of its `directions` has the `violations` of the rules.

    Raises:
        InputError: If the file cannot be read, or holds no plan.
    """
    return checked(read_stored(host or Host(), plan_file, StoredSettings.parse(settings)))


def apply(
    plan_file: str | Path, feed: Any, *, host: Host | None = None, **settings: Any
) -> Result[Any]:
    """Put a plan file's plans into a feed, whether or not they save time.

    Args:
        plan_file: As for `evaluate`.
        feed: A path, a `Feed` or a gtfs-kit `Feed`, whose line has the file's stations.
        host: As for `evaluate`.
        settings: Any that are given replace the file's, `route`, `date` and `window` among them.

    Returns:
        The result, with the changed `feed` and the verdict against today.

    Raises:
        InputError: If a plan breaks a rule, or the feed has no such line.
    """
    result = checked(read_stored(host or Host(), plan_file, StoredSettings.parse(settings), feed))
    if broken := [each for design in result.directions for each in design.violations]:
        where = f" at {broken[0].station}" if broken[0].station else ""
        raise InputError(
            f"{plan_file}: the plan breaks {broken[0].rule}{where}: {broken[0].message}.",
            "Correct it. `evaluate` lists every broken rule.",
        )
    return result
