"""The search behind "Improve from here", on a thread of its own."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

from transitplan_core import InputError
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day import search_service
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.service.service import Service


class BackgroundSearch(Watcher):
    """Runs `day`'s search from a service, and says how far it has come.

    Args:
        read: Gives a question that no other thread uses.
        start: Its pinned departures are held.
        finish: Called on the search's thread, with the best service or with why there is none.
    """

    def __init__(
        self,
        read: Callable[[], DayQuestion[DayPlanSettings]],
        start: EditedService,
        finish: Callable[[Service | InputError], None],
    ) -> None:
        super().__init__()
        self._activity, self._started = "Starting", time.monotonic()
        self._progress: Callable[[], float] | None = None
        self._saving: float | None = None
        self.thread = threading.Thread(target=lambda: finish(self._run(read, start)), daemon=True)

    def begin(self, activity: str, steps: int | None = None) -> None:
        self._activity, self._progress = activity, None

    def track(self, progress: Callable[[], float]) -> None:
        self._progress = progress

    def improve_day(self, saving: float) -> None:
        self._saving = saving

    def compiling(self, active: bool) -> None:
        if active:
            self.begin("Compiling, once only")

    def to_json(self) -> dict[str, Any]:
        """The progress, for the page."""
        progress = self._progress
        return {
            "activity": self._activity,
            "share": progress() if progress else None,
            "saving": self._saving,
            "seconds": time.monotonic() - self._started,
            "is_stopping": self.interrupted.is_set(),
        }

    def _run(
        self, read: Callable[[], DayQuestion[DayPlanSettings]], start: EditedService
    ) -> Service | InputError:
        try:
            stated = start.stated if start.stated.bands or start.stated.through else None
            return search_service(read(), self, stated, timed=start.timed).service
        except InputError as error:
            return error
        except Exception as error:  # the page waits for an ending, whatever it is
            logging.getLogger(__name__).exception("The search failed")
            return InputError(f"The search failed: {error!r}.", "The terminal has the details.")
