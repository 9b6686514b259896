"""`express-local example`."""

from pathlib import Path
from typing import NamedTuple

import click

from transitplan_core import InputError, ShellCommand, all_or_none, replacing


class _Example(NamedTuple):
    fixture: str
    command: str


_EXAMPLES = {
    "paper": _Example("metro-18", "plan"),
    "suburban": _Example("suburban", "improve"),
    "network": _Example("network", "day"),
}


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--line",
    type=click.Choice(list(_EXAMPLES), case_sensitive=False),
    default="paper",
    help="Which line to write. Default: paper.",
)
def example(folder: Path, line: str) -> None:
    """Write a ready-to-run example into a new folder.

    It is a GTFS feed with made-up demand and a settings file: the paper's 18-station line, a
    suburban line that already runs expresses and short turns, or a network of three routes with
    riders by the hour.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: it exists, and is not an empty folder.", "Name a new folder.")
    fixture, command = _EXAMPLES[line]
    package = Path(__file__).parent.parent
    source = package / "examples" / fixture  # where a wheel carries it
    if not source.is_dir():
        source = package.parent.parent / "fixtures" / fixture
    with all_or_none():
        for file in sorted(source.iterdir()):
            with replacing(folder / file.name) as temporary:
                temporary.write_bytes(file.read_bytes())
    words = ["transitplan", "express-local", command, "--config", folder / "plan.toml"]
    outputs = ["-o", "out.zip", "--report", "out.html"]
    click.echo(f"Wrote {folder}. Now run:\n  {ShellCommand(*words, *outputs)}")
