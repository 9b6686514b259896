"""Writing a feed's files to a zip or a folder, in one step and over nothing else."""

import ctypes
import os
import re
import secrets
import shutil
import sys
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from transitplan_core.errors import InputError
from transitplan_core.files import check_writable, replacing

_PLAIN_NAME = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_. -]{0,120}")
_MADE_HERE = {"calendar.txt", "calendar_dates.txt"}


def is_zip_name(path: Path) -> bool:
    """Whether an output of this name is a zip, and not a folder."""
    return path.suffix.lower() == ".zip"


def check_destination(path: Path, names: Iterable[str], inputs: Iterable[Path] = ()) -> None:
    """Refuse a destination where writing a feed with these files would destroy something else."""
    check_writable(path, inputs, folder=not is_zip_name(path))
    if path.is_dir():
        known = {*names, *_MADE_HERE}
        strangers = sorted(f.name for f in path.iterdir() if f.name not in known or f.is_dir())
        if strangers:
            raise InputError(
                f"{path}: this folder holds {', '.join(strangers[:4])}, "
                "which the feed would replace.",
                "Choose a new or empty folder, or a name that ends in .zip.",
            )


def left_out_of_folder(names: Iterable[str]) -> list[str]:
    """The files that only a zip can hold: no odd name from an archive becomes a path."""
    return [name for name in names if not _PLAIN_NAME.fullmatch(name)]


def write_files(files: Mapping[str, bytes], path: Path) -> None:
    """Write a zip or a folder in one step. The same files give the same bytes."""
    if is_zip_name(path):
        with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            for name in sorted(files):
                member = zipfile.ZipInfo(name)
                member.create_system, member.external_attr = 3, 0o644 << 16
                archive.writestr(member, files[name], zipfile.ZIP_DEFLATED, compresslevel=4)
        return
    with replacing(path, _swap_in) as temporary:
        temporary.mkdir()
        for name in files.keys() - left_out_of_folder(files):
            (temporary / name).write_bytes(files[name])


def _swap_in(new: Path, target: Path) -> None:
    """Put a folder in another's place: in one step on Linux, and in two renames elsewhere."""
    if not target.exists():
        new.rename(target)
        return
    if sys.platform == "linux" and (swap := getattr(ctypes.CDLL(None), "renameat2", None)):
        here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
        if swap(here, os.fsencode(new), here, os.fsencode(target), exchange) == 0:
            return
    old = target.rename(target.with_name(f"{target.name}.{secrets.token_hex(4)}.old"))
    try:
        new.rename(target)
    except OSError:
        old.rename(target)
        raise
    shutil.rmtree(old)
