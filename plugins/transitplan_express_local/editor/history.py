"""Every edit so far and the named variants, in a file that is written after each change."""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

import psutil
from pydantic import BaseModel, NonNegativeInt, ValidationError

from transitplan_core import InputError, read_text, write_text
from transitplan_express_local.editor.edited import EditedService
from transitplan_express_local.service.railway import Railway

MOST_STEPS, MOST_VARIANTS = 200, 30


@dataclass
class HistoryStep:
    """The service after one edit, and the edit in words. A stored one is read when it is needed."""

    label: str
    data: dict[str, Any]
    _edited: EditedService | None = None

    @classmethod
    def of(cls, label: str, edited: EditedService, railway: Railway) -> Self:
        """A new step."""
        return cls(label, edited.to_json(railway), edited)

    def edited(self, railway: Railway) -> EditedService:
        """The service.

        Raises:
            InputError: If it was stored, and no longer suits the railway.
        """
        if self._edited is None:
            try:
                self._edited = EditedService.from_json(self.data, railway)
            except InputError as error:
                raise InputError(error.problem) from None
            except IndexError:
                raise InputError("A pin belongs to no train of the service.") from None
        return self._edited

    @cached_property
    def text(self) -> str:
        """The step as JSON."""
        return json.dumps({"label": self.label, **self.data}, ensure_ascii=False)


class _StoredStep(BaseModel):
    label: str
    service: dict[str, Any]
    pinned: list[tuple[NonNegativeInt, NonNegativeInt, Literal[0, 1]]]

    def step(self) -> HistoryStep:
        return HistoryStep(self.label, {"service": self.service, "pinned": self.pinned})


class _StoredHistory(BaseModel):
    format: Literal[1]
    opened: str
    at: NonNegativeInt
    steps: list[_StoredStep]
    variants: list[_StoredStep]


@dataclass
class History:
    """What undo and redo go through. As a context manager, it keeps other editors off its file.

    Attributes:
        at: The step that the page shows.
        opened: A digest of the `--service` file, as it was when it was last taken up.
    """

    path: Path
    steps: list[HistoryStep] = field(default_factory=list)
    at: int = -1
    variants: dict[str, HistoryStep] = field(default_factory=dict)
    opened: str = ""

    def __enter__(self) -> Self:
        """Read the file, if there is one.

        Raises:
            InputError: If another editor has it open, or it is no file of edits.
        """
        self._refuse_if_open()
        if self.path.exists():
            self._read()
        write_text(self._lock, json.dumps(_identity(psutil.Process())))
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._lock.unlink()

    def push(self, step: HistoryStep) -> None:
        """Add a step after the one that is shown, in place of any that were undone."""
        self.steps = [*self.steps[: self.at + 1], step][-MOST_STEPS:]
        self.at = len(self.steps) - 1

    def save(self) -> None:
        """Write the file, in one step.

        Raises:
            InputError: If that fails.
        """
        steps = ",\n".join(each.text for each in self.steps)
        variants = ",\n".join(each.text for each in self.variants.values())
        head = f'"format": 1, "opened": {json.dumps(self.opened)}, "at": {self.at}'
        write_text(self.path, f'{{{head},\n"steps": [\n{steps}],\n"variants": [\n{variants}]}}\n')

    @property
    def _lock(self) -> Path:
        return self.path.with_name(f"{self.path.name}.lock")

    def _refuse_if_open(self) -> None:
        try:
            holder = json.loads(self._lock.read_bytes())
            process = psutil.Process(holder[0])
            is_open = _identity(process) == holder and process.status() != psutil.STATUS_ZOMBIE
        except (OSError, ValueError, TypeError, LookupError, psutil.Error):
            return  # there is no lock, or its editor was killed
        if is_open:
            raise InputError(
                f"Another `edit`, process {holder[0]}, has the edits in {self.path} open.",
                "Use its page, or stop it, or give this one its own --edits FILE.json.",
            )

    def _read(self) -> None:
        try:
            stored = _StoredHistory.model_validate_json(read_text(self.path, "the edits"))
        except ValidationError:
            raise InputError(
                f"{self.path}: it is not a file of edits that this release can read.",
                "It was left as it is. Move it away, or give another --edits FILE.json.",
            ) from None
        self.steps, self.opened = [each.step() for each in stored.steps], stored.opened
        self.at = min(stored.at, len(self.steps) - 1)
        self.variants = {each.label: each.step() for each in stored.variants}


def _identity(process: psutil.Process) -> list[float]:
    """A process's number is used again, but not with the same start."""
    return [process.pid, round(process.create_time())]
