"""The public names."""

# ruff: noqa: I001

# What the commands do
from .api import day as day, try_service as try_service
from .api import improve as improve, plan as plan, evaluate as evaluate, apply as apply
from .studies.screen import screen as screen
from .studies.sites import sites as sites
from .studies.strategies import strategies as strategies
from .paper.solvers.run import Watcher as Watcher

# Results
from .model.cycle import Cycle as Cycle, Train as Train
from .planning.cycle_design import CycleDesign as CycleDesign
from .planning.verdict import Verdict as Verdict
from .planning.day_result import DayResult as DayResult
from .planning.design import Design as Design
from .planning.result import Result as Result
from .studies.ranking import Ranking as Ranking
from .studies.study import Study as Study

# Side rules
from .paper.plan import Plan as Plan
from .model.problem import Problem as Problem
from .model.rules import Violation as Violation
from .paper.side_rules.base import SideRule as SideRule
from .paper.milp.timetable import Timetable as Timetable
