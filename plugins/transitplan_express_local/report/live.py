"""Progress on standard error, and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from rich.console import Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner

from transitplan_core import console, plain
from transitplan_express_local.model.cycle import Cycle
from transitplan_express_local.model.problem import Problem
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.report.text import percent

_KEY = "o stop, - skip, X overtake. "
_LOG_SECONDS = 5
"""Where standard error is not a terminal, progress is a line this often."""


class Display(Watcher):
    """Shows the best plan and the gap while a solve runs, or how many of a study's are done."""

    def __init__(self) -> None:
        super().__init__()
        self.screen = console(stderr=True)
        self._spinner = Spinner("line")
        self._activity, self._started = "Reading", time.monotonic()
        self._logged, self._done, self._steps = self._started, 0, 0
        self._best: list[str] = []
        self._has_compiled = False

    def begin(self, activity: str, steps: int | None = None) -> None:
        self._activity, self._started, self._best = activity, time.monotonic(), []
        self._done, self._steps = 0, steps or 0

    def step(self) -> None:
        self._done += 1
        self._log()

    def improve(self, plans: Sequence[Plan], value: float, gap: float) -> None:
        strips = [
            _strip(np.flatnonzero(plan.stops).tolist(), np.flatnonzero(plan.overtakes).tolist())
            for plan in plans
        ]
        self._best = [f"best {value:,.0f}, gap {percent(gap)}", *strips]
        self._log()

    def improve_cycles(
        self, problems: Sequence[Problem], cycles: Sequence[Cycle], mean_seconds: float
    ) -> None:
        overtakes = cycles[0].overtakes(problems[0])
        strips = [
            _strip(train.stops, [each.station for each in overtakes if each.passing == number])
            for number, train in enumerate(cycles[0].trains)
        ]
        self._best = [f"best {mean_seconds / 60:.2f} minutes a rider", *strips]
        self._log()

    def improve_day(self, saving: float) -> None:
        self._best = [f"best saves {percent(saving)}"]
        self._log()

    def compiling(self, active: bool) -> None:
        if active:
            if not self._has_compiled:
                self.screen.print("Compiling. This happens once, and can take a minute.")
            self._has_compiled = True
            self.begin("Compiling")

    @property
    def is_solving(self) -> bool:
        """Whether there is a search to end, with something to keep from it."""
        return not self._activity.startswith(("Reading", "Compiling"))

    def _status(self) -> str:
        count = [f"{self._done} of {self._steps}"] if self._steps else []
        return ", ".join(
            [self._activity, *count, f"{time.monotonic() - self._started:.0f} s", *self._best[:1]]
        )

    def _log(self) -> None:
        if not self.screen.is_terminal and time.monotonic() - self._logged >= _LOG_SECONDS:
            self._logged = time.monotonic()
            self.screen.print(plain(self._status()))

    def __rich__(self) -> RenderableType:
        self._spinner.update(text=plain(self._status()))
        parts: list[RenderableType] = [self._spinner]
        if self._steps:
            parts.append(ProgressBar(self._steps, self._done, width=40))
        elif self._best:
            parts += [
                *map(plain, self._best[1:]),
                plain(f"{_KEY * (len(self._best) > 1)}Ctrl-C keeps the best so far.", "dim"),
            ]
        return Group(*parts)


def _strip(stops: Sequence[int], overtakes: Sequence[int]) -> str:
    """A train's run, with a character for each station."""
    marks = dict.fromkeys(stops, "o") | dict.fromkeys(overtakes, "X")
    return " " * stops[0] + "".join(marks.get(k, "-") for k in range(stops[0], stops[-1] + 1))


@contextmanager
def watching() -> Iterator[Watcher]:
    """Show progress during the block. A first Ctrl-C ends the search; a second, the program."""
    display = Display()

    def interrupt(*_: object) -> None:
        if display.interrupted.is_set() or not display.is_solving:
            raise KeyboardInterrupt
        display.interrupted.set()

    main = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGINT, interrupt) if main else None
    live = Live(
        display, console=display.screen, transient=True, refresh_per_second=8, redirect_stdout=False
    )
    try:
        if display.screen.is_terminal:
            live.start()
        yield display
    finally:
        live.stop()
        if main:
            signal.signal(signal.SIGINT, previous)
