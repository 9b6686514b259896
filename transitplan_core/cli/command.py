"""Commands whose options, help and settings file all come from one `Settings` class."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, TypeVar

import click
from click.core import ParameterSource

from transitplan_core.cli.config import paths_from, read_config
from transitplan_core.cli.output import ALL_WARNINGS, JSON_IS_FROM_FILE, shell_words
from transitplan_core.errors import InputError
from transitplan_core.files import check_name, check_writable, lies_in
from transitplan_core.host import Host
from transitplan_core.origins import values_from
from transitplan_core.settings import OUTPUT, Settings
from transitplan_core.undo import all_or_none

S = TypeVar("S", bound=Settings)

_GROUPS_FIRST = ("Line", "Demand")


def command(
    settings: type[S], example: str = "", *, keeps_writes: bool = False
) -> Callable[[Callable[[Host, S], int | None]], click.Command]:
    """Make `function(host, settings)` a command, with options, help and `--config`.

    The function's name and docstring become the command's. It returns the exit status, or None.
    Its outputs are written `all_or_none`, and its errors name the settings file and the key where a
    faulty value came from there.

    Args:
        settings: The class whose fields are the command's arguments and options.
        example: A command line to show at the end of `--help`.
        keeps_writes: Let each output stay once it is written, whatever happens later. This is for
            a server, or for a long run that saves as it goes.

    Returns:
        A decorator, whose result `register_commands` can return.
    """

    def decorate(function: Callable[[Host, S], int | None]) -> click.Command:
        return _SettingsCommand(function, settings, example, keeps_writes)

    return decorate


def command_line(settings: Settings) -> str:
    """The command that is running, to quote in a report.

    Args:
        settings: Its settings. Those that came from a file are written out as options.

    Returns:
        One line that a shell can run.
    """
    return f"{click.get_current_context().command_path} {shell_words(settings.command_line())}"


class _SettingsCommand(click.Command):
    def __init__(
        self,
        function: Callable[[Host, Any], int | None],
        settings: type[Settings],
        example: str,
        keeps_writes: bool,
    ) -> None:
        self.settings = settings
        self._function = function
        self._example = example
        self._writing = nullcontext if keeps_writes else all_or_none
        config = click.Option(["--config"], type=click.Path(), metavar="FILE.toml")
        unfold = click.Option(["--all-warnings"], is_flag=True)
        parameters = [_parameter(settings, key, field) for key, field in settings.keys().items()]
        name = function.__name__.rstrip("_").replace("_", "-")
        super().__init__(name, params=[*parameters, config, unfold], help=inspect.getdoc(function))

    def invoke(self, ctx: click.Context) -> None:
        values, origin = {}, {}
        if config := ctx.params["config"]:
            values = read_config(Path(config), self.settings, set(_keys(ctx.find_root().command)))
            origin = dict.fromkeys(values, config)
        _part_arguments(self.settings, ctx.params)
        for key, field in self.settings.keys().items():
            given = ctx.get_parameter_source(field) == ParameterSource.COMMANDLINE
            given = given or not self.settings.declared(field)["group"]
            if given and ctx.params[field] not in ((), None):
                values[key] = paths_from(Path(), ctx.params[field], self.settings, field)
                origin.pop(key, None)
            elif not self.settings.declared(field)["group"] and not values.get(key):
                name = self.settings.declared(field)["metavar"]
                raise click.UsageError(
                    f'{name} is missing. Give it here, or as "{key}" in --config.', ctx
                )
        settings = self.settings.parse(values, origin)
        ctx.meta[JSON_IS_FROM_FILE] = "json" in origin
        ctx.meta[ALL_WARNINGS] = ctx.params["all_warnings"]
        from_file = {key: getattr(settings, self.settings.keys()[key]) for key in origin}
        with values_from(config or "", from_file), self._writing():
            _check_outputs(settings, [Path(config)] if config else [])
            status = self._function(ctx.find_object(Host) or Host(), settings)
        ctx.exit(status or 0)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for key, field in self.settings.keys().items():
            groups[self.settings.declared(field)["group"]].append(
                _help_row(self.settings, key, field)
            )
        groups["General"] = [
            ("--config FILE.toml", "Read settings from a file. The command line wins."),
            ("--all-warnings", "Also print the notes, which cannot change the advice."),
            ("-h, --help", "Show this help."),
        ]
        first, last = ("", *_GROUPS_FIRST), (OUTPUT, "General")
        middle = [group for group in groups if group not in first + last]
        for group in (*first, *middle, *last):
            if groups[group]:
                with formatter.section(group or "Arguments"):
                    formatter.write_dl(groups[group], col_max=28)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        formatter.write_paragraph()
        formatter.write_text(
            "Lists are comma-separated or repeated. Durations are seconds, or 4min or 4:00. "
            "--no-FLAG turns off a flag that a file turns on."
        )
        if self._example:
            with formatter.section("Example"):
                formatter.write_text(f"\b\n{self._example}")


def _part_arguments(settings: type[Settings], params: dict[str, Any]) -> None:
    """In `FEED SERVICE.toml...`, a first file with the others' ending is one of them.

    The first argument is then left to the settings file.
    """
    fields = [field for field in settings.model_fields if not settings.declared(field)["group"]]
    if len(fields) == 2 and isinstance(params[fields[1]], tuple) and params[fields[0]]:
        ending = Path(settings.declared(fields[1])["metavar"].rstrip(".")).suffix
        if ending and params[fields[0]].lower().endswith(ending):
            params[fields[0]], params[fields[1]] = None, (params[fields[0]], *params[fields[1]])


def _parameter(settings: type[Settings], key: str, field: str) -> click.Parameter:
    declared, default = settings.declared(field), settings.model_fields[field].default
    flag, many = key.replace("_", "-"), isinstance(default, tuple)
    kind = click.Path(readable=False) if declared.get("path") else click.STRING
    if not declared["group"]:
        return click.Argument(
            [field], required=False, nargs=-1 if many else 1, type=kind, metavar=declared["metavar"]
        )
    if isinstance(default, bool):
        return click.Option([f"--{flag}/--no-{flag}", field])
    names = [name for name in (declared.get("short"), f"--{flag}", field) if name]
    return click.Option(
        names, multiple=many, type=kind, help=settings.model_fields[field].description
    )


def _help_row(settings: type[Settings], key: str, field: str) -> tuple[str, str]:
    """An option's usage and its description, for the two columns of `--help`."""
    declared, info = settings.declared(field), settings.model_fields[field]
    usage = []
    if declared["group"]:
        if declared.get("short"):
            usage.append(f"{declared['short']},")
        usage.append("--" + key.replace("_", "-"))
    if declared.get("metavar"):
        usage.append(declared["metavar"])
    description = info.description or ""
    if (default := _default_in_words(info.default)) is not None:
        description += f" Default: {default}."
    return " ".join(usage), description


def _default_in_words(default: Any) -> str | None:
    """A default as `--help` shows it, or None if it is not worth showing."""
    if default is None or default is False or default == ():
        return None
    if isinstance(default, float):
        return f"{default:g}"
    if isinstance(default, tuple):
        return ", ".join(default)
    return str(default)


def _keys(root: click.Command) -> Iterator[str]:
    """The settings of a command, and of every command under it."""
    if isinstance(root, _SettingsCommand):
        yield from root.settings.keys()
    for each in getattr(root, "commands", {}).values():
        yield from _keys(each)


def _check_outputs(settings: Settings, inputs: list[Path]) -> None:
    """Refuse a bad output before the work, and so before any other output is written."""
    outputs = settings.paths(outputs=True)
    for path in settings.paths():
        check_name(path)
    for index, path in enumerate(outputs):
        folder = path == getattr(settings, "output", None) and path.suffix.lower() != ".zip"
        check_writable(path, inputs + settings.paths(), folder)
        for other in outputs[:index]:
            if lies_in(path, other) or lies_in(other, path):
                raise InputError(
                    f"The outputs {other} and {path} would overwrite each other.",
                    "Give each its own place.",
                )
