"""Writing files so that a failed or killed run leaves what was there before."""

import errno
import os
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from transitplan_core.errors import InputError
from transitplan_core.text import decode, detect_encoding
from transitplan_core.undo import UndoLog, current_log, hidden_name, remove


def check_writable(path: Path, inputs: Iterable[Path] = (), folder: bool = False) -> None:
    """Refuse, before any long work, an output that cannot be made or would touch an input."""
    check_name(path)
    target = path.resolve()
    for source in inputs:
        is_table = target.suffix.lower() == ".txt" and same_place(target.parent, source)
        if is_table or lies_in(source, target):
            raise InputError(
                f"{path}: writing here would change the input {source}.",
                "Choose another name for the output.",
            )
    if target.exists() and target.is_dir() != folder:
        obstacle = "file" if folder else "folder"
        raise InputError(
            f"{path}: a {obstacle} of this name is in the way.",
            "Choose another name for the output.",
        )
    parent = next((each for each in target.parents if each.exists()), target)
    if not _is_stream(path) and not (parent.is_dir() and os.access(parent, os.W_OK)):
        raise InputError(
            f"{path}: cannot write in {parent}.", "Choose a folder that you can write to."
        )


def check_name(path: Path) -> None:
    """Refuse a name that no file can have: too long, with a NUL in it, or a loop of links."""
    try:
        path.stat()
    except (OSError, ValueError) as error:
        if getattr(error, "errno", errno.ELOOP) in (errno.ENAMETOOLONG, errno.ELOOP):
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"{str(path)[:300]}: no file can have this name ({reason}).", "Correct the name."
            ) from None


def same_place(one: Path, other: Path) -> bool:
    """Whether two paths name one file or folder, or would once it is made.

    Comparing their text is not enough: on Windows and macOS, FEED.zip is feed.zip.
    """
    one, other = one.resolve(), other.resolve()
    if one == other:
        return True
    with suppress(OSError):
        first, second = one.stat(), other.stat()
        if first.st_ino:  # some network drives give every file the number 0
            return os.path.samestat(first, second)
    return (
        _folded(one.name) == _folded(other.name)
        and one.name != ""
        and same_place(one.parent, other.parent)
        and (one.name == other.name or _ignores_case(one.parent))
    )


def lies_in(path: Path, place: Path) -> bool:
    """Whether a path is `place`, or is anywhere under it."""
    whole = path.resolve()
    return any(same_place(each, place) for each in (whole, *whole.parents))


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _ignores_case(folder: Path) -> bool:
    """Whether the nearest existing folder with letters in its name answers to the other case."""
    for each in (folder, *folder.parents):
        if each.name != each.name.swapcase() and each.exists():
            return each.with_name(each.name.swapcase()).exists()
    return sys.platform in ("win32", "darwin")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file() and not path.is_dir()


@contextmanager
def replacing(path: Path, move: Callable[[Path, Path], object] = Path.replace) -> Iterator[Path]:
    """Write a file or a folder in one step, so that a failure leaves what was there.

    Within `all_or_none`, and so in a command, a later failure takes it back too.

    Args:
        path: Where it belongs. Missing folders are made.
        move: Puts the temporary file in place, given its name and the real one.

    Yields:
        A temporary name beside `path`. It is moved to `path` if the block succeeds.

    Raises:
        InputError: If it cannot be written.
    """
    target = path.resolve()
    temporary, log = hidden_name(target, "part"), current_log.get()
    try:
        if _is_stream(path):
            yield path  # a device or a pipe: there is nothing to keep, or to rename over
            return
        (log or UndoLog()).make_folder(target.parent)
        yield temporary
        if log:
            log.keep(target)
        move(temporary, target)
    except OSError as error:
        raise InputError(
            f"{path}: cannot write it ({error.strerror or error}).",
            "Choose another place, or make room there.",
        ) from error
    finally:
        with suppress(OSError):
            remove(temporary)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text in one step.

    Args:
        path: The file, which is replaced if it exists.
        text: Its line endings are kept as they are.

    Raises:
        InputError: If it cannot be written.
    """
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="")


def read_bytes(path: Path, what: str, most: int = -1) -> bytes:
    """Read a file, or its start, that the user named as, say, "the settings file"."""
    try:
        with path.open("rb") as stream:
            return stream.read(most)
    except OSError as error:
        raise InputError(
            f"{path}: cannot read {what} ({error.strerror}).", "Check the name and the folder."
        ) from None


def read_text(path: Path, what: str, most: int = 2**27) -> str:
    """Read a text file that is in any form of Unicode, or in the Western code page.

    Args:
        path: The file.
        what: What errors call it, such as "the settings file".
        most: The largest size to accept, in bytes.

    Returns:
        Its text, without a byte-order mark.

    Raises:
        InputError: If it cannot be read, is too large, or its encoding would be a guess.
    """
    data = read_bytes(path, what, most + 1)
    if len(data) > most:
        raise InputError(
            f"{path}: it is over the limit of {most:,} bytes for {what}.",
            "Check that it is the right file.",
        )
    encoding = detect_encoding(data)
    partly_utf8 = not data.decode(errors="ignore").isascii()
    if encoding.guessed and (encoding.name != "cp1252" or partly_utf8):
        raise InputError(f"{path}: it is not Unicode, or only in part.", "Save it as UTF-8.")
    return decode(data, encoding, str(path))
