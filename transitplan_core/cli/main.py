"""The `transitplan` command."""

import gc
import io
import os
import sys
from collections.abc import Sequence

import click

from transitplan_core.errors import InputError
from transitplan_core.host import Host
from transitplan_core.notices import Notice

_HELP = """Plan transit service from GTFS feeds.

Exit status: 0 done, 1 conflicts or broken rules found, 2 bad input, 130 interrupted.
"""
_EPILOG = """\b
Example:
  transitplan express-local example demo --line suburban
  transitplan express-local improve --config demo/plan.toml -o demo.zip
"""


def build_cli(host: Host) -> click.Group:
    """The command, with every plugin's commands in it."""
    context = {"obj": host, "help_option_names": ["-h", "--help"], "max_content_width": 100}
    cli = click.Group("transitplan", help=_HELP, epilog=_EPILOG, context_settings=context)
    click.version_option(package_name="transitplan", message="%(prog)s %(version)s")(cli)
    for each in [*host.collect("register_commands"), completion]:
        if not isinstance(each, click.Command):
            host.warnings.append(
                Notice(
                    "faulty-plugin",
                    f"A plugin offers {each!r} as a command, which it is not.",
                    "caution",
                )
            )
        elif each.name in cli.commands:
            host.warnings.append(
                Notice(
                    "faulty-plugin",
                    f'Two plugins offer the command "{each.name}". The first is used.',
                    "caution",
                )
            )
        else:
            cli.add_command(each)
    return cli


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> None:
    """Print the script for shell completion.

    \b
    In ~/.bashrc or ~/.zshrc:  eval "$(transitplan completion bash)"
    In fish:                   transitplan completion fish | source
    """
    from click.shell_completion import shell_complete

    shell_complete(
        context.find_root().command, {}, "transitplan", "_TRANSITPLAN_COMPLETE", f"{shell}_source"
    )


def run(arguments: Sequence[str] | None = None, host: Host | None = None) -> int:
    """Run the command, and return its exit status."""
    host = host or Host()
    try:
        status = build_cli(host).main(arguments, prog_name="transitplan", standalone_mode=False)
        return status if isinstance(status, int) else 0
    except click.ClickException as error:
        error.show()
        return 2
    except InputError as error:
        _complain("Error", str(error))
        return 2
    except MemoryError:
        _complain(
            "Error", "This machine ran out of memory.\nUse a smaller feed or a longer --step."
        )
        return 2
    except (click.Abort, KeyboardInterrupt) as stop:
        if isinstance(stop.__cause__, EOFError):  # click takes this for Ctrl-C
            _complain(
                "Error",
                f"A file ended too soon ({stop.__cause__!r}).\n"
                "An input may be cut short: download or export it again.",
            )
            return 2
        _complain("Interrupted", "nothing more was written.")
        return 130
    finally:
        for warning in dict.fromkeys(host.warnings):
            _complain("Warning", warning)


def _complain(kind: str, message: str) -> None:
    from transitplan_core.report.terminal import warn

    warn(message, kind)


def main() -> None:
    """The console script."""
    # Linear algebra here is on small arrays, for which a pool of threads only costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Most objects are the libraries' own, and live until exit. Scanning them often finds nothing.
    gc.set_threshold(100_000)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        sys.exit(run())
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the scan at exit
