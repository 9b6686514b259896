"""The host: the installed plugins, and the way to call them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, NamedTuple

import pluggy

from transitplan_core import hookspecs
from transitplan_core.calling import FAILURES, GuardedHooks
from transitplan_core.errors import InputError, did_you_mean
from transitplan_core.notices import Notice

if TYPE_CHECKING:
    from transitplan_core.demand.day import Demand
    from transitplan_core.demand.ridership import Ridership
    from transitplan_core.network.line import Line
    from transitplan_core.network.network import Network
    from transitplan_core.setting_groups import DemandSettings

GROUP = "transitplan"
"""The entry-point group, which is also pluggy's project name."""

BUILT_IN_GROUP = "transitplan.builtin"
"""The group of the host's own plugin. That plugin is built on the host, as any other is."""

CORE = "core"
"""The name of the host's own plugin."""


@dataclass(frozen=True)
class Planner:
    """Something that designs service.

    Attributes:
        name: What `Host.plan` knows it by.
        plan: Called as `plan(host, source, settings)`.
    """

    name: str
    plan: Callable[[Host, Any, Mapping[str, Any]], hookspecs.PlannerResult]


class PluginInfo(NamedTuple):
    """A registered plugin. `package` is its distribution and version, if it came from one."""

    name: str
    package: str
    hooks: tuple[str, ...]


class Host:
    """Loads plugins and calls their hooks. It prints nothing, and hosts share no state.

    Args:
        plugins: Modules or objects with `hookimpl`s, to add to the installed ones.
        installed: Whether to load those that are installed. The built-ins are always loaded.

    Attributes:
        hook: pluggy's hook relay, for a plugin to call hooks of its own.
        warnings: One for each plugin that could not be loaded or has a faulty hook.
    """

    def __init__(self, plugins: Iterable[object] = (), *, installed: bool = True) -> None:
        self._manager = pluggy.PluginManager(GROUP)
        self._manager.add_hookspecs(hookspecs)
        self.hook = self._manager.hook
        self.warnings: list[str] = []
        self._packages = {CORE: "built in"}
        found = {CORE: _load_built_ins()}
        if installed:
            found |= self._load_installed()
        for plugin in plugins:
            if plugin in found.values():
                continue
            name = getattr(plugin, "__name__", type(plugin).__name__)
            if name in found:
                name = f"{name} {len(found)}"
            found[name] = plugin
        for name, plugin in found.items():
            self._register(name, plugin)
        self._add_hookspecs()
        self._warn_of_unknown_hooks()

    def _load_installed(self) -> dict[str, object]:
        found: dict[str, object] = {}
        for point in sorted(entry_points(group=GROUP), key=lambda point: point.name):
            try:
                if point.name == CORE or point.name in found:
                    raise ImportError("another plugin has this name")
                found[point.name] = point.load()
            except FAILURES as error:
                self._warn(point.name, "could not be imported", error)
                continue
            if point.dist:
                self._packages[point.name] = f"{point.dist.name} {point.dist.version}"
        return found

    def _warn(self, plugin: str, what: str, error: BaseException) -> None:
        reason = " ".join(str(error).split())
        self.warnings.append(
            Notice(
                "faulty-plugin",
                f'The plugin "{plugin}" {what} ({type(error).__name__}: {reason}).',
                "caution",
            )
        )

    def _register(self, name: str, plugin: object) -> None:
        try:
            self._manager.register(plugin, name)
        except Exception as error:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self._warn(name, "was left out", error)

    def _add_hookspecs(self) -> None:
        """Add the plugins' own hooks.

        pluggy stops at the first registered plugin that does not fit a new hook. So the others
        are taken out meanwhile, and each is checked alone as it is put back.
        """
        for each in self.hook.register_hookspecs.get_hookimpls():
            others = {
                name: plugin
                for name, plugin in self._manager.list_name_plugin()
                if plugin is not each.plugin
            }
            for name in others:
                self._manager.unregister(name=name)
            try:
                self._manager.add_hookspecs(each.function())  # type: ignore[arg-type]
            except Exception as error:
                self._warn(each.plugin_name, "failed in register_hookspecs", error)
            for name, plugin in others.items():
                self._register(name, plugin)

    def _warn_of_unknown_hooks(self) -> None:
        callers = vars(self.hook)
        known = [name for name, caller in callers.items() if caller.has_spec()]
        for name in sorted(callers.keys() - known):
            for each in callers[name].get_hookimpls():
                if not each.optionalhook:
                    self.warnings.append(
                        Notice(
                            "faulty-plugin",
                            f'The plugin "{each.plugin_name}" implements "{name}", '
                            f"which is not a hook.{did_you_mean(name, known)}",
                            "caution",
                        )
                    )

    @property
    def plugins(self) -> list[PluginInfo]:
        """The plugins that are registered: the built-in one, and then the others by name."""
        found = []
        for name, plugin in self._manager.list_name_plugin():
            callers = self._manager.get_hookcallers(plugin) or ()
            hooks = sorted(caller.name for caller in callers if caller.has_spec())
            found.append(PluginInfo(name, self._packages.get(name, ""), tuple(hooks)))
        return sorted(found, key=lambda each: (each.name != CORE, each.name))

    def collect(self, hook: str, **arguments: Any) -> list[Any]:
        """Call a hook. A plugin that raises is named in `warnings`, and the others go on.

        Args:
            hook: The hook's name.
            arguments: The hook's arguments.

        Returns:
            What every plugin gave, in one list, with the built-in ones first. A plugin can ask
            for another place with `tryfirst` or `trylast`, or change the list as a wrapper.
        """
        getattr(self.hook, hook)  # a misspelt name is an AttributeError
        return [each for result in self._in_order.call(hook, arguments) for each in result]

    def _by_precedence(self, hook: str) -> list[Any]:
        """As `collect`, but with the latest first, so that a plugin can replace a built-in."""
        return [each for result in self._latest_first.call(hook, {}) for each in reversed(result)]

    def _registered(self) -> list[tuple[str, object]]:
        return sorted(self._manager.list_name_plugin(), key=lambda each: each[0] != CORE)

    @cached_property
    def _in_order(self) -> GuardedHooks:
        return GuardedHooks(GROUP, self._registered(), self._warn)

    @cached_property
    def _latest_first(self) -> GuardedHooks:
        return GuardedHooks(GROUP, reversed(self._registered()), self._warn)

    def plan(self, planner: str, source: Any, /, **settings: Any) -> Any:
        """Run a planner, such as `express-local`.

        Args:
            planner: The planner's name.
            source: A path, a `Feed`, a gtfs-kit `Feed`, or a table for `feed_from_stations`.
            settings: Named as in a settings file. `demand` may be a DataFrame.

        Returns:
            The planner's own kind of `PlannerResult`.

        Raises:
            InputError: If the source or a setting cannot be used.
        """
        planners: dict[str, Planner] = {}
        for each in self._by_precedence("register_planners"):
            planners.setdefault(each.name, each)
        if planner not in planners:
            raise InputError(
                f'There is no planner "{planner}".{did_you_mean(planner, planners)}',
                f"Those installed are: {', '.join(sorted(planners)) or 'none'}.",
            )
        return planners[planner].plan(self, source, settings)

    def read_demand(
        self, network: Network, lines: Sequence[Line], settings: DemandSettings
    ) -> list[Ridership]:
        """Put ridership on some directions of a line.

        Args:
            network: The rail network, through which trips that change lines are routed.
            lines: The directions, as `extract_lines` gives them.
            settings: The tables, and how to read them.

        Returns:
            A `Ridership` for each table. With no table, one that is estimated from the feed.

        Raises:
            InputError: If a table cannot be read, or could be read in two ways.
        """
        from transitplan_core.demand.ridership import read_ridership

        readers = self._by_precedence("register_demand_readers")
        return read_ridership(readers, network, lines, settings)

    def read_day_demand(
        self, network: Network, routes: Sequence[str], settings: DemandSettings
    ) -> Demand:
        """Read the ridership of a whole network, over the service day of its date.

        Args:
            network: The rail network.
            routes: The ids of the routes that are planned, or none for all. Their stations are
                preferred where several have one name. The riders of every route are read.
            settings: One table, and how to read it.

        Returns:
            The table's riders, with their times. With no table, an estimate from the feed.

        Raises:
            InputError: If the table cannot be read, or could be read in two ways.
        """
        from transitplan_core.demand.over_day import read_day_demand

        readers = self._by_precedence("register_demand_readers")
        return read_day_demand(readers, network, routes, settings)


def _load_built_ins() -> object:
    for point in entry_points(group=BUILT_IN_GROUP, name=CORE):
        return point.load()
    raise ImportError(
        "transitplan is not installed, or was installed from an earlier checkout. "
        "Install it again: pip install -e ."
    )
