"""Calling hooks through pluggy, so that one broken plugin does not stop the others."""

from collections.abc import Callable, Generator, Iterable, Mapping
from functools import partial
from typing import Any

import pluggy

Results = list[list[Any]]
"""What each plugin returned from a hook, in the order of calling."""

Report = Callable[[BaseException], None]

FAILURES = (Exception, SystemExit)
"""What a plugin can raise without stopping the host. Ctrl-C is not among them."""


class GuardedHooks:
    """The hooks of some plugins. A plugin that fails is reported, and adds nothing.

    pluggy makes the call, so `tryfirst`, `trylast` and wrappers mean what its manual says. It
    would stop at the first error, and so each function is given a guard.

    Args:
        project: pluggy's project name.
        plugins: Names and plugins, in the order in which they are called unless they ask otherwise.
        warn: Given a plugin's name, what it failed to do, and the error.
    """

    def __init__(
        self,
        project: str,
        plugins: Iterable[tuple[str, object]],
        warn: Callable[[str, str, BaseException], None],
    ) -> None:
        manager = pluggy.PluginManager(project)
        for name, plugin in reversed(list(plugins)):  # pluggy calls the latest first
            manager.register(plugin, name)
        self._callers: dict[str, pluggy.HookCaller] = vars(manager.hook)
        for hook, caller in self._callers.items():
            for each in caller.get_hookimpls():
                report = partial(warn, each.plugin_name, f"failed in {hook}")
                each.function = partial(_guard_for(each), each.function, report)  # type: ignore[misc]

    def call(self, hook: str, arguments: Mapping[str, Any]) -> Results:
        """What each plugin returns, once any wrappers have had their say."""
        return self._callers[hook](**arguments) if hook in self._callers else []


def _guard_for(implementation: pluggy.HookImpl) -> Callable[..., Any]:
    if implementation.wrapper:
        return _wrapper
    return _old_style_wrapper if implementation.hookwrapper else _plain


def _plain(
    function: Callable[..., Any], report: Report, /, *args: Any, **kwargs: Any
) -> list[Any] | None:
    """A generator is run here, since that is when it would raise."""
    try:
        returned = function(*args, **kwargs)
        return None if returned is None else list(returned or ())
    except FAILURES as error:
        report(error)
        return None


def _wrapper(
    function: Callable[..., Any], report: Report, /, *args: Any, **kwargs: Any
) -> Generator[None, Results, Results]:
    """If the wrapper fails, the results pass through it unchanged."""
    running = _started(partial(function, *args, **kwargs), report)
    results = yield
    if running is None:
        return results
    try:
        return _as_results(_finished(running, _as_results(results)))
    except FAILURES as error:
        report(error)
        return results


def _old_style_wrapper(
    function: Callable[..., Any], report: Report, /, *args: Any, **kwargs: Any
) -> Generator[None, "pluggy.Result[Results]", None]:
    running = _started(partial(function, *args, **kwargs), report)
    outcome = yield
    if running is None or outcome.exception is not None:
        return
    results = _as_results(outcome.get_result())
    try:
        _finished(running, outcome)
        results = _as_results(outcome.get_result())
    except FAILURES as error:
        report(error)
    outcome.force_result(results)


def _started(wrapper: Callable[[], Any], report: Report) -> Any:
    """A wrapper that has run up to its `yield`, or None if it failed before that."""
    try:
        running = wrapper()
        next(running)
    except FAILURES as error:
        report(error)
        return None
    return running


def _finished(running: Generator[None, Any, Any], sent: Any) -> Any:
    """What a wrapper returns after its `yield`."""
    try:
        running.send(sent)
    except StopIteration as stop:
        return stop.value
    raise RuntimeError("a wrapper must yield only once")


def _as_results(returned: Any) -> Results:
    """A copy, which also shows that it has the right shape."""
    if returned is None:
        raise TypeError("a wrapper must return the results")
    return [list(each) for each in returned if each is not None]
