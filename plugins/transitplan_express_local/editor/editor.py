"""The editor's state, and everything that can change it."""

import hashlib
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path

from transitplan_core import InputError, write_text
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.editor.edits import Edit, EditContext
from transitplan_express_local.editor.history import MOST_VARIANTS, History, HistoryStep
from transitplan_express_local.editor.improving import BackgroundSearch
from transitplan_express_local.editor.steady import timed_steadily
from transitplan_express_local.inputs.day_settings import DayPlanSettings
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.planning.day_question import DayQuestion
from transitplan_express_local.planning.day_result import DayResult, result_of
from transitplan_express_local.planning.trying import time_service
from transitplan_express_local.search.publishing import Publisher, PublishingRules
from transitplan_express_local.service.reading import read_service
from transitplan_express_local.service.service import Service

_RESULTS_KEPT = MOST_VARIANTS + 10


class StaleRequest(InputError):
    """A change that was made on a page which no longer shows the service."""


class Editor:
    """One planner's work on one question. Whoever calls it, or reads it, holds its `lock`.

    It goes on from the history, unless the `--service` file is new or has changed. That is then
    one more step, so that it too can be undone.

    Args:
        question: The railway, with any `--service` in its settings.
        source: The feed, which the search reads again for itself.
        history: Any earlier edits.
        watcher: Follows the timing of the `--service` file.

    Attributes:
        revision: Goes up with every change.
        result: The service on the page, judged. `before` is the one that it replaced.
        label: The last change, in words.
        notice: What to say when the page opens.
        outcome: Why the last search changed nothing, if it did not.
        save_fault: Why the history could not be written, if it could not.

    Raises:
        InputError: If the `--service` file has a slip, or cannot be timed.
    """

    def __init__(
        self,
        question: DayQuestion[DayPlanSettings],
        source: Path,
        history: History,
        watcher: Watcher | None = None,
    ) -> None:
        self.question, self.railway, self.history = question, question.railway, history
        self.lock, self.revision, self.label, self.notice = threading.Lock(), 0, "", ""
        self.context = EditContext(question, Publisher(self.railway, PublishingRules()))
        self.search: BackgroundSearch | None = None
        self.outcome: InputError | None = None
        self.save_fault: str | None = None
        self._judged = lru_cache(_RESULTS_KEPT)(self._judge)
        self._search_question = cache(
            lambda: DayQuestion.read(question.host, source, question.settings)
        )
        self.edited, self.result = EditedService(), self._judged(Service())
        self.before: DayResult | None = None
        question.scorer.trips(Service())  # so that the first edit is as quick as the rest
        self._resume()
        if question.settings.service is not None:
            self._open(Path(question.settings.service), watcher)

    @contextmanager
    def changing(self, revision: int) -> Iterator[None]:
        """Hold the lock, for a change that was made on the page of some revision."""
        with self.lock:
            if revision != self.revision:
                raise StaleRequest(
                    "The service had changed meanwhile, in another tab or by the search.",
                    "This is how it stands. Make the change again if you still want it.",
                )
            yield

    def apply(self, edit: Edit) -> None:
        """Make an edit. If it raises `InputError`, nothing has changed."""
        self._refuse_while_searching()
        edited, label = edit.apply(self.edited, self.context)
        edited = timed_steadily(self.question, self.edited.timed, edited)
        if edited != self.edited:
            self._push(label, edited)

    def go(self, steps: int) -> None:
        """Undo with -1, or redo with 1."""
        self._refuse_while_searching()
        history, to = self.history, self.history.at + steps
        if not 0 <= to < len(history.steps):
            raise InputError(f"There is nothing to {'undo' if steps < 0 else 'redo'}.")
        label = history.steps[max(to, history.at)].label
        self._show(history.steps[to].edited(self.railway))
        history.at, self.label = to, f"{'Undid' if steps < 0 else 'Redid'}: {label}"
        self._keep()

    def keep_variant(self, name: str) -> None:
        """Name the service on the page."""
        variants = self.history.variants
        if name not in variants and len(variants) >= MOST_VARIANTS:
            raise InputError(f"There are already {MOST_VARIANTS} variants.", "Remove one first.")
        variants[name] = HistoryStep.of(name, self.edited, self.railway)
        self._keep()

    def remove_variant(self, name: str) -> None:
        """Forget a variant."""
        del self.history.variants[self._variant(name).label]
        self._keep()

    def open_variant(self, name: str) -> None:
        """Put a variant on the page."""
        self._refuse_while_searching()
        self._push(f"Opened the variant {name}", self._variant(name).edited(self.railway))

    def variant_result(self, name: str) -> DayResult:
        """A variant, judged."""
        return self._judged(self._variant(name).edited(self.railway).timed)

    def overwrite(self) -> Path:
        """Write the service over the `--service` file."""
        if self.question.settings.service is None:
            raise InputError("No --service file was given.", "Export the service file instead.")
        path = Path(self.question.settings.service)
        write_text(path, self.result.service_text)
        self.history.opened = _digest(path)
        self._save()
        return path

    def improve(self) -> None:
        """Start the search."""
        self._refuse_while_searching()
        self.outcome = None
        self.search = BackgroundSearch(self._search_question, self.edited, self._finish_search)
        self.revision += 1
        self.search.thread.start()

    def stop(self, waits: bool = False) -> None:
        """End any search, which keeps its best so far. Call this without the lock."""
        if search := self.search:
            search.interrupted.set()
            if waits:
                search.thread.join()

    def _finish_search(self, found: Service | InputError) -> None:
        with self.lock:
            is_stopped = bool(self.search and self.search.interrupted.is_set())
            try:
                if isinstance(found, InputError):
                    raise found
                if not self._is_better(self._judged(found)):
                    ending = "was stopped before it found a" if is_stopped else "found no"
                    raise InputError(
                        f"The search {ending} better service that can run.", "Yours is as it was."
                    )
                label = "Improved by the search" + (", until it was stopped" * is_stopped)
                self._push(label, self.edited.improved(found))
            except InputError as error:
                self.outcome = error
            finally:
                self.revision += 1
                self.search = None

    def _is_better(self, found: DayResult) -> bool:
        if found.blockers or not found.changes_anything:
            return False
        if self.result.blockers or self.question.settings.train_km == "least":
            return found.service != self.edited.timed
        return found.saving > self.result.saving

    def _refuse_while_searching(self) -> None:
        if self.search:
            raise InputError("The search is running.", "Stop it, or wait for it.")

    def _variant(self, name: str) -> HistoryStep:
        if name not in self.history.variants:
            raise InputError(f'There is no variant "{name[:60]}".', "Choose another.")
        return self.history.variants[name]

    def _judge(self, service: Service) -> DayResult:
        return result_of(self.question, time_service(self.question, service, effort=0), "service")

    def _show(self, edited: EditedService) -> None:
        result = self._judged(edited.timed)
        self.edited = edited._replace(timed=result.service)
        self.before, self.result = self.result, result

    def _push(self, label: str, edited: EditedService) -> None:
        step = HistoryStep.of(label, edited, self.railway)
        self._show(edited)
        self.history.push(step)
        self.label = label
        self._keep()

    def _keep(self) -> None:
        self.revision += 1
        self._save()

    def _save(self) -> None:
        try:
            self.history.save()
            self.save_fault = None
        except InputError as error:
            self.save_fault = f"{error} Meanwhile, export the service file."

    def _resume(self) -> None:
        history = self.history
        if not history.steps:
            history.push(HistoryStep.of("Today's trips", self.edited, self.railway))
            return
        try:
            self._show(history.steps[history.at].edited(self.railway))
            self.before, self.label = None, history.steps[history.at].label
        except InputError as error:
            self.notice = (
                f"Your last service does not suit this feed and these settings. {error.problem}\n"
                f"It is still in {history.path}, and comes back with the old ones."
            )
            # Nothing is written until there is an edit, and that drops no earlier step.
            history.at = len(history.steps) - 1
            history.push(HistoryStep.of("Today's trips", self.edited, self.railway))

    def _open(self, path: Path, watcher: Watcher | None) -> None:
        stated = read_service(path, self.railway)
        if (digest := _digest(path)) == self.history.opened and not self.notice:
            if self.label and self.label != f"Opened {path.name}":
                self.notice = f"These are your earlier edits of {path.name}. Undo goes back."
            return
        (watcher or Watcher()).begin(f"Timing {path.stem}")
        try:
            timed = time_service(self.question, stated, self.question.settings.effort, watcher)
        except InputError as error:
            raise InputError(f"{path}: {error.problem}", error.way_out) from None
        self.history.opened, self.history.at = digest, len(self.history.steps) - 1
        self._push(f"Opened {path.name}", EditedService(stated, timed))
        self.before = None


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
