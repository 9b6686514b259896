"""The verdict against today's timetable, cut down to what a study's tables show."""

from collections.abc import Sequence
from dataclasses import dataclass

from transitplan_express_local.inputs.brief import Brief
from transitplan_express_local.planning.decision import AnyDesign, decide
from transitplan_express_local.planning.figures import tidy
from transitplan_express_local.planning.verdict import Advice, Verdict

COLUMNS = ("today_seconds", "plan_seconds", "saving_against_today", "advice")


@dataclass(frozen=True)
class AgainstToday:
    """One direction's mean felt seconds a rider, over the window's real trips.

    Attributes:
        all_stop: Under evenly spaced all-stop service.
        plan: Under the feed as it would be written; today's, if it would not change.
        saving: As a share of today's time. Directions that change together have their joint one.
    """

    today: float
    all_stop: float
    plan: float
    saving: float
    advice: Advice

    @property
    def columns(self) -> dict[str, object]:
        """Its part of a study's `summary`."""
        values = self.today, self.plan, self.saving, self.advice
        return dict(zip(COLUMNS, values, strict=True))


def against_today(brief: Brief, designs: Sequence[AnyDesign]) -> dict[int, AgainstToday]:
    """Fit some designs into the feed and judge them, by direction. Empty without a feed."""
    return by_direction(decide(brief, designs).verdicts) if brief.network else {}


def by_direction(verdicts: Sequence[Verdict]) -> dict[int, AgainstToday]:
    """The figures of some verdicts against today."""
    found = {}
    for verdict in verdicts:
        saving = round(verdict.saving, 10) + 0.0
        for side in verdict.sides:
            timetables = side.baseline, side.all_stop, side.plan
            today, all_stop, plan = (tidy(side.mean_seconds(each)) for each in timetables)
            found[side.direction] = AgainstToday(today, all_stop, plan, saving, verdict.advice)
    return found
