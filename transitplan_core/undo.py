"""Taking back the files that a command has written, if it goes on to fail."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from transitplan_core.errors import InputError


def hidden_name(path: Path, ending: str) -> Path:
    """A new name beside a file, and so on the same disk."""
    return path.with_name(f".{path.name[:50]}.{secrets.token_hex(4)}.{ending}")


def remove(path: Path) -> None:
    """Delete a file or a folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    elif os.path.lexists(path):
        path.unlink()


def _link_or_copy(source: str | Path, copy: str | Path) -> None:
    try:
        os.link(source, copy)
    except OSError:  # some file systems have no hard links
        shutil.copy2(source, copy)


class UndoLog:
    """What stood at each place before it was first written."""

    def __init__(self) -> None:
        self._earlier: dict[Path, Path | None] = {}
        self._folders: list[Path] = []

    def make_folder(self, folder: Path) -> None:
        """Make a folder, and any that it lies in."""
        self._folders += [each for each in (*folder.parents[::-1], folder) if not each.exists()]
        folder.mkdir(parents=True, exist_ok=True)

    def keep(self, target: Path) -> None:
        """Call this just before `target` is replaced by renaming."""
        if target in self._earlier:
            return
        copy = hidden_name(target, "old") if target.exists() else None
        try:
            if copy and target.is_dir():
                shutil.copytree(target, copy, symlinks=True, copy_function=_link_or_copy)
            elif copy:
                _link_or_copy(target, copy)
        except BaseException:
            if copy:
                remove(copy)
            raise
        self._earlier[target] = copy

    def undo(self) -> list[str]:
        """Put everything back. Returns a sentence for each place where that failed."""
        failures = []
        for target, copy in reversed(self._earlier.items()):
            try:
                if copy is None or copy.is_dir():
                    remove(target)
                if copy:
                    copy.replace(target)
                    remove(copy)  # renaming does nothing if both are still one file
            except OSError:
                kept = f" What it replaced is in {copy}." if copy else ""
                failures.append(f"{target} was written, and could not be taken back.{kept}")
        for folder in reversed(self._folders):
            with suppress(OSError):
                folder.rmdir()
        return failures

    def forget(self) -> None:
        """Let what was written stay."""
        for copy in filter(None, self._earlier.values()):
            with suppress(OSError):
                remove(copy)


current_log: ContextVar[UndoLog | None] = ContextVar("transitplan.undo_log", default=None)


@contextmanager
def all_or_none() -> Iterator[None]:
    """If the block fails or is interrupted, take back every output that it has written.

    That is all that this thread writes through `replacing`, as `write_text`, `write_json` and
    `Feed.write` do. Each file is in place as soon as it is written, so the block can read it.
    A block within another is part of the outer one.

    Raises:
        InputError: The block's own. It also names any file that could not be put back.
    """
    if current_log.get():
        yield
        return
    token = current_log.set(log := UndoLog())
    try:
        yield
    except BaseException as error:
        if _is_done(error):
            log.forget()
        elif failures := log.undo():
            if isinstance(error, InputError):
                raise InputError("\n".join([error.problem, *failures]), error.way_out) from error
            error.add_note("\n".join(failures))
        raise
    else:
        log.forget()
    finally:
        current_log.reset(token)


def _is_done(error: BaseException) -> bool:
    """An exit on purpose is no failure, and nor is `| head` closing the summary's pipe."""
    import click

    return isinstance(error, SystemExit | BrokenPipeError | click.exceptions.Exit)
