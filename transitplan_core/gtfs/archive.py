"""A feed's files as bytes, out of a zip or a folder."""

import lzma
import re
import zipfile
import zlib
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from transitplan_core.errors import InputError
from transitplan_core.gtfs.limits import MAX_BYTES, MAX_FILES, check_limit

_NOT_FEED = re.compile(
    r"^\.|\.(toml|csv|tsv|xlsx?|ods|parquet|zip|json|html|svg|png|lp|mps)$", re.I
)
"""In a folder, the planner's own files. Ridership must not slip into a feed for publication."""

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def read_files(path: Path) -> dict[str, bytes]:
    """The files of the feed at `path`, named relative to the folder that holds its tables."""
    try:
        return _read_folder(path) if path.is_dir() else _read_zip(path)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(
            f"{path}: there is no such file or folder.",
            "Give the path of a GTFS zip or folder on this machine; nothing is downloaded.",
        ) from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}).", "Check the file.") from None
    except _DAMAGE as error:
        raise InputError(
            f"{path}: cannot read it as a zip ({error}).",
            "Give a GTFS zip or folder. If this is one, download or unpack it again.",
        ) from None


def _read_zip(path: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        _check_size(path, [member.file_size for member in members])
        named = {member.filename.replace("\\", "/"): member for member in members}
        if len(named) < len(members):
            raise InputError(f"{path}: it holds two files of one name.", "Unpack and zip it again.")
        folder = _feed_folder(path, named)
        files = {}
        for name in sorted(named, key=lambda name: name.startswith(folder)):
            short = name.removeprefix(folder)
            if not short.startswith("/") and ":" not in short and ".." not in short.split("/"):
                with archive.open(named[name]) as member:  # never past the declared size
                    files[short] = member.read(named[name].file_size + 1)
        return files


def _read_folder(path: Path) -> dict[str, bytes]:
    near = [each for each in sorted(path.iterdir()) if each.is_file()]
    if not any(each.name.lower() == "stop_times.txt" for each in near):
        near += sorted([*path.glob("*/*.txt"), *path.glob("*/*.zip")])
    folder = path / _feed_folder(path, [each.relative_to(path).as_posix() for each in near])
    files = [f for f in sorted(folder.iterdir()) if f.is_file() and not _NOT_FEED.search(f.name)]
    _check_size(path, [file.stat().st_size for file in files])
    return {file.name: file.read_bytes() for file in files}


def _check_size(path: Path, sizes: list[int]) -> None:
    check_limit(str(path), len(sizes), MAX_FILES, "files")
    check_limit(str(path), sum(sizes), MAX_BYTES, "bytes unpacked")


def _feed_folder(path: Path, names: Iterable[str]) -> str:
    """The prefix of the one folder that has a feed's tables."""
    paths = [PurePosixPath(name) for name in names if "__MACOSX" not in name]
    paths = [each for each in paths if not each.name.startswith("._")]
    folders = sorted(
        {str(p).removesuffix(p.name) for p in paths if p.name.lower() == "stop_times.txt"}
    )
    if len(folders) == 1 or "" in folders:
        return folders[0]
    if folders:
        raise InputError(
            f"{path}: it holds several feeds, in {', '.join(folders)}.",
            "Unpack it, and give the folder of the one that you want.",
        )
    if inner := [str(each) for each in paths if each.suffix.lower() == ".zip"]:
        advice = "Give" if path.is_dir() else "Unpack it, and give"
        raise InputError(
            f"{path}: it holds other zips ({', '.join(inner[:6])}), and no feed of its own.",
            f"{advice} the zip with the rail lines.",
        )
    raise InputError(
        f"{path}: it has no stop_times.txt, so it is not a GTFS feed.",
        "Give the zip or folder that holds stops.txt, trips.txt and stop_times.txt.",
    )
