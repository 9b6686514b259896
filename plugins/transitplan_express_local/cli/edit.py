"""`express-local edit`."""

from __future__ import annotations

import hashlib
import threading
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import click
from pydantic import Field

from transitplan_core import Host, all_or_none, command, command_line, ending_in, option
from transitplan_express_local.cli.days import DayCommandSettings, publish_day

if TYPE_CHECKING:
    from transitplan_express_local.editor.exports import CommandOutputs
    from transitplan_express_local.planning.day_result import DayResult


class EditCommandSettings(DayCommandSettings):
    """The settings of `edit`."""

    port: Annotated[int, Field(ge=1, le=65535)] | None = option(
        None, "Listen on this port of the loopback address. Default: a free one.", "Editor", "N"
    )
    browser: bool = option(
        True, "Open the page in a browser. --no-browser only prints its address.", "Editor"
    )
    edits: Annotated[Path, ending_in(".json")] | None = option(
        None,
        "Keep the edits and the variants here. Default: in your folder for programs' state.",
        "Output",
        "FILE.json",
        path=True,
    )


@command(
    EditCommandSettings,
    "transitplan express-local edit feed.zip --route all --demand hourly.csv --service day.toml",
    keeps_writes=True,
)
def edit(host: Host, settings: EditCommandSettings) -> None:
    """Change the service in a browser, and see at once what riders get.

    It starts from today, from --service, or from where you left off. Every edit is kept. The
    outputs named here are written when you choose Write, under Export. Ctrl-C stops it.
    """
    import webbrowser

    from transitplan_core import ShellCommand, show
    from transitplan_express_local.editor.app import editor_app
    from transitplan_express_local.editor.editor import Editor
    from transitplan_express_local.editor.history import History
    from transitplan_express_local.editor.server import LocalServer, listen
    from transitplan_express_local.planning.day_question import DayQuestion
    from transitplan_express_local.report.live import watching

    with listen(settings.port or 0) as listener, History(edits_file(settings)) as history:
        with watching() as watcher:
            question = DayQuestion.read(host, settings.source, settings, watcher)
            if settings.output:
                question.network.feed.check_destination(settings.output)
            editor = Editor(question, settings.source, history, watcher)
        server = LocalServer(editor_app(editor, _outputs(host, settings)), listener)
        with suppress(KeyboardInterrupt):
            opening = ["The editor is at this address, until Ctrl-C:", ShellCommand(server.address)]
            show(settings, opening, question.warnings)
            if settings.browser:
                # A browser that runs in the terminal would not return until it was closed.
                threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
            server.serve_until_stopped()
        if editor.search:
            show(settings, ["Ending the search, to keep its best. Ctrl-C again gives that up."])
        editor.stop(waits=True)
        with editor.lock:
            kept = ["Your edits are kept in", ShellCommand(history.path)]
            is_kept = history.path.exists() and not editor.save_fault
            show(settings, ["Stopped.", *kept * is_kept], filter(None, [editor.save_fault]))


def edits_file(settings: EditCommandSettings) -> Path:
    """Where the edits are kept: by default, a file for each feed, routes, day and start."""
    from platformdirs import user_state_path

    if settings.edits:
        return settings.edits
    source, service = (
        settings.source.resolve(),
        settings.service and Path(settings.service).resolve(),
    )
    key = (source, sorted(settings.route), settings.date, settings.window, service)
    digest = hashlib.sha256("\n".join(map(str, key)).encode(errors="replace")).hexdigest()[:12]
    return user_state_path("transitplan", False) / "edits" / f"{source.stem[:40]}-{digest}.json"


def _outputs(host: Host, settings: EditCommandSettings) -> CommandOutputs:
    from transitplan_express_local.editor.exports import CommandOutputs

    context, named = click.get_current_context(), settings.model_copy(update={"edits": None})

    def write(result: DayResult) -> None:
        with context.scope(cleanup=False), all_or_none():
            publish_day(host, result, named)

    return CommandOutputs(command_line(named), named.paths(outputs=True), write)
