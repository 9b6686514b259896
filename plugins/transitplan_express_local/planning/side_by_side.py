"""Doing a piece of work for each direction at once."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.run import Watcher

Answer = TypeVar("Answer")

_POLL_SECONDS = 0.05


class _Relay(Watcher):
    """Keeps a thread's progress, for the caller's own thread to pass on when its turn comes."""

    def __init__(self) -> None:
        super().__init__()
        self._news: list[Callable[[Watcher], None]] = []

    def begin(self, activity: str, steps: int | None = None) -> None:
        self._news.append(lambda watcher: watcher.begin(activity, steps))

    def improve(self, plans: Sequence[Plan], value: float, gap: float) -> None:
        self._news.append(lambda watcher: watcher.improve(plans, value, gap))

    def pass_on(self, watcher: Watcher) -> None:
        while self._news:
            self._news.pop(0)(watcher)


def side_by_side(pieces: Sequence[Callable[[Watcher], Answer]], watcher: Watcher) -> list[Answer]:
    """Run each piece on a thread of its own. The watcher sees them one after the other."""
    relays = [_Relay() for _ in pieces]

    def stop_all() -> None:
        for relay in relays:
            relay.interrupted.set()

    answers = []
    with ThreadPoolExecutor(len(pieces)) as pool:
        if watcher.interrupted.is_set():
            stop_all()
        futures = [pool.submit(piece, relay) for piece, relay in zip(pieces, relays, strict=True)]
        try:
            for future, relay in zip(futures, relays, strict=True):
                while not wait([future], _POLL_SECONDS).done:
                    relay.pass_on(watcher)
                    if watcher.interrupted.is_set():
                        stop_all()
                relay.pass_on(watcher)
                answers.append(future.result())
        finally:
            stop_all()
    return answers
