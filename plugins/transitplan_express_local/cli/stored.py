"""`express-local evaluate` and `express-local apply`."""

from pathlib import Path

from transitplan_core import Host, argument, command
from transitplan_express_local.cli.publish import (
    FeedSettings,
    ResultSettings,
    check_output,
    publish,
)
from transitplan_express_local.inputs.settings import StoredSettings


class EvaluateSettings(ResultSettings, StoredSettings):
    """The settings of `evaluate`."""

    source: Path = argument(None, "A plan file.", "PLAN")


class ApplySettings(FeedSettings, StoredSettings):
    """The settings of `apply`. A settings file's `source` is the feed, as it is for `plan`."""

    plan: Path = argument(None, "A plan file, edited or not.", "PLAN")
    source: Path = argument(None, "A GTFS zip or folder.", "FEED")


@command(EvaluateSettings, "transitplan express-local evaluate plan.json --margin 15")
def evaluate(host: Host, settings: EvaluateSettings) -> int:
    """Check and score a plan file, without optimising.

    A rule given here replaces the file's. The exit status is 1 if the plan breaks any.
    """
    from transitplan_express_local.planning.stored import checked, read_stored

    result = checked(read_stored(host, settings.source, settings))
    publish(host, result, settings)
    return 1 if any(design.violations for design in result.directions) else 0


@command(ApplySettings, "transitplan express-local apply plan.json feed.zip -o out.zip")
def apply(host: Host, settings: ApplySettings) -> int:
    """Write a plan file, edited or not, into a feed.

    The plan is checked first. If it breaks a rule, no feed is written and the exit status is 1.
    Otherwise it is written whether or not it beats today's timetable, and the summary says which.
    """
    from transitplan_express_local.planning.stored import checked, read_stored

    brief = read_stored(host, settings.plan, settings, feed=settings.source)
    check_output(brief, settings.source, settings.output)
    result = checked(brief)
    publish(host, result, settings, settings.output)
    return 1 if any(design.violations for design in result.directions) else 0
