"""The public names."""

# ruff: noqa: I001

# Results
from .design import Design as Design
from .result import Result as Result
from .studies.ranking import Ranking as Ranking
from .studies.study import Study as Study

# What the commands do, besides `Host.plan`
from .planner import evaluate as evaluate
from .solvers.run import Watcher as Watcher
from .studies.screen import screen as screen
from .studies.sites import sites as sites
from .studies.strategies import strategies as strategies

# Side rules
from .plan import Plan as Plan
from .problem import Problem as Problem
from .rules import Violation as Violation
from .side_rules.base import SideRule as SideRule
from .solvers.milp.timetable import Timetable as Timetable
