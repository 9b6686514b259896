"""The host: the installed plugins, and the way to call them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, NamedTuple

import pluggy

from transitplan_core import hookspecs
from transitplan_core.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from transitplan_core.demand.ridership import Ridership
    from transitplan_core.network.line import Line
    from transitplan_core.network.network import Network
    from transitplan_core.settings import DemandSettings

GROUP = "transitplan"
"""The entry-point group, which is also pluggy's project name."""


class PluginInfo(NamedTuple):
    """A registered plugin. `package` is its distribution and version, if it came from one."""

    name: str
    package: str
    hooks: tuple[str, ...]


class Host:
    """Loads plugins and calls their hooks. It prints nothing, and hosts share no state.

    Args:
        plugins: Modules or objects with `hookimpl`s, to add to the installed ones.
        installed: Whether to load those that are installed.

    Attributes:
        hook: pluggy's hook relay, for a plugin to call hooks of its own.
        warnings: One for each plugin that could not be loaded or has a faulty hook.
    """

    def __init__(self, plugins: Iterable[object] = (), *, installed: bool = True) -> None:
        from transitplan_core import builtin

        self._manager = pluggy.PluginManager(GROUP)
        self._manager.add_hookspecs(hookspecs)
        self.hook = self._manager.hook
        self.warnings: list[str] = []
        self._packages = {"core": "built in"}
        found: dict[str, object] = {"core": builtin}
        for point in sorted(entry_points(group=GROUP) if installed else (), key=lambda p: p.name):
            try:
                if point.name in found:
                    raise ImportError("another plugin has this name")
                found[point.name] = point.load()
                self._packages[point.name] = (
                    f"{point.dist.name} {point.dist.version}" if point.dist else ""
                )
            except (Exception, SystemExit) as error:
                self._warn(point.name, "could not be imported", error)
        for plugin in plugins:
            name = getattr(plugin, "__name__", type(plugin).__name__)
            if plugin not in found.values():
                found[f"{name} {len(found)}" if name in found else name] = plugin
        for name, plugin in found.items():
            self._register(name, plugin)
        self._add_hookspecs()

    def _warn(self, plugin: str, what: str, error: BaseException) -> None:
        reason = " ".join(str(error).split())
        self.warnings.append(f'The plugin "{plugin}" {what} ({type(error).__name__}: {reason}).')

    def _register(self, name: str, plugin: object) -> None:
        try:
            self._manager.register(plugin, name)
        except Exception as error:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self._warn(name, "was left out", error)

    def _add_hookspecs(self) -> None:
        """Add the plugins' own hooks, and then check every plugin against them."""
        for each in self.hook.register_hookspecs.get_hookimpls():
            others = {n: p for n, p in self._manager.list_name_plugin() if p is not each.plugin}
            for name in others:
                self._manager.unregister(name=name)
            try:
                self._manager.add_hookspecs(each.function())  # type: ignore[arg-type]
            except Exception as error:
                self._warn(each.plugin_name, "failed in register_hookspecs", error)
            for name, plugin in others.items():
                self._register(name, plugin)
        callers = vars(self.hook)
        known = [name for name, caller in callers.items() if caller.has_spec()]
        for name in sorted(callers.keys() - known):
            self.warnings += [
                f'The plugin "{each.plugin_name}" implements "{name}", which is not a hook.'
                + did_you_mean(name, known)
                for each in callers[name].get_hookimpls()
                if not each.optionalhook
            ]

    @property
    def plugins(self) -> list[PluginInfo]:
        """The plugins that are registered."""
        return [
            PluginInfo(
                name,
                self._packages.get(name, ""),
                tuple(
                    sorted(
                        c.name for c in self._manager.get_hookcallers(plugin) or () if c.has_spec()
                    )
                ),
            )
            for name, plugin in sorted(
                self._manager.list_name_plugin(), key=lambda each: (each[0] != "core", each[0])
            )
        ]

    def collect(self, hook: str, **arguments: Any) -> list[Any]:
        """What every plugin returns from a hook, in one list, with the built-in ones first.

        A plugin that raises is named in `warnings`, and the others go on.
        """
        found: list[Any] = []
        implementations = getattr(self.hook, hook).get_hookimpls()
        for each in sorted(implementations, key=lambda each: each.plugin_name != "core"):
            try:
                found += list(each.function(*(arguments[name] for name in each.argnames)) or ())
            except Exception as error:
                self._warn(each.plugin_name, f"failed in {hook}", error)
        return found

    def plan(self, planner: str, source: Any, /, **settings: Any) -> Any:
        """Run a planner, such as `express-local`, and return its `PlannerResult`.

        Args:
            source: A path, a `Feed`, a gtfs-kit `Feed`, or a table for `feed_from_stations`.
            settings: Named as in a settings file. `demand` may be a DataFrame.

        Raises:
            InputError: If the source or a setting cannot be used.
        """
        planners = {each.name: each for each in self.collect("register_planners")}
        if planner not in planners:
            raise InputError(
                f'There is no planner "{planner}".{did_you_mean(planner, planners)}',
                f"Those installed are: {', '.join(planners) or 'none'}.",
            )
        return planners[planner].plan(self, source, settings)

    def read_demand(
        self, network: Network, lines: Sequence[Line], settings: DemandSettings
    ) -> list[Ridership]:
        """The passengers on some directions of a line, from each table in the settings.

        With no table, the one result is an estimate from the feed.
        """
        from transitplan_core.demand.ridership import read_ridership

        return read_ridership(
            self.collect("register_demand_readers")[::-1], network, lines, settings
        )
