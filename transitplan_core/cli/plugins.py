"""`transitplan plugins`."""

import click

from transitplan_core.host import Host


@click.command()
@click.pass_obj
def plugins(host: Host) -> None:
    """List the installed plugins and the hooks that they implement."""
    from transitplan_core.report.terminal import console, table

    rows = [(each.name, each.package, ", ".join(each.hooks)) for each in host.plugins]
    console().print(table(["Plugin", "Package", "Hooks"], rows))
