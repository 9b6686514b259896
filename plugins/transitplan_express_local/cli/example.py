"""`express-local example`."""

from pathlib import Path

import click

from transitplan_core import InputError, replacing


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def example(folder: Path) -> None:
    """Write a ready-to-run example into a new folder.

    It is the paper's 18-station line, as a GTFS feed with made-up demand and a settings file.
    """
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder}: it exists, and is not an empty folder.", "Name a new folder.")
    package = Path(__file__).parent.parent
    # A wheel carries the fixture inside the package; a checkout has it at its root.
    source = next(
        each
        for each in (package / "example", package.parent.parent / "fixtures" / "metro-18")
        if each.is_dir()
    )
    with replacing(folder / "plan.toml") as settings:
        for file in source.iterdir():
            target = settings if file.name == "plan.toml" else folder / file.name
            target.write_bytes(file.read_bytes())
    click.echo(
        f"Wrote {folder}. Now run:\n"
        f"  transitplan express-local plan --config {folder / 'plan.toml'} "
        "-o out.zip --report out.html"
    )
