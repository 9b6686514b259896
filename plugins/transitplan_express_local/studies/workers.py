"""Independent solves, on this machine's cores or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from transitplan_core import InputError, available_cores
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import prepare, solve
from transitplan_express_local.paper.solvers.task import Effort, Solution, Task

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 20
"""How long a cluster may be without any worker, as while one starts or restarts."""

Outcome = TypeVar("Outcome")
Answer = Solution | InputError
Start = Sequence[Sequence[Plan]]
"""Plans for a task to beat, as `solve` takes them."""


def try_solve(
    task: Task, effort: Effort, watcher: Watcher | None = None, start: Start = ()
) -> Answer | None:
    """The solution, or why there is none; None if it was interrupted with nothing found."""
    try:
        return solve(task, effort, watcher, start)
    except InputError as error:
        return error.with_traceback(None)  # whose frames would keep the tables alive
    except KeyboardInterrupt:
        return None


def solve_all(
    tasks: Sequence[Task],
    effort: Effort,
    activity: str,
    watcher: Watcher,
    scheduler: str | None = None,
    starts: Sequence[Start] = (),
) -> Iterator[tuple[int, Answer]]:
    """Solve independent tasks side by side.

    Args:
        activity: What the watcher is told that they are for.
        scheduler: The address of a Dask scheduler; None uses this machine's cores.
        starts: For each task in turn, if any has plans to beat.

    Yields:
        Each task's place and its answer, as they finish. An interrupt leaves the rest out.

    Raises:
        InputError: If the cluster cannot be reached, has no workers, or fails.
    """
    if not tasks or watcher.interrupted.is_set():
        return
    work = list(zip(tasks, starts or [()] * len(tasks), strict=True))
    if scheduler:
        alone = replace(effort, threads=effort.threads or 1)
        calls = [partial(try_solve, task, alone, None, start) for task, start in work]
        answers = on_cluster(calls, watcher, scheduler)
    else:
        prepare(effort, watcher)
        answers = _locally(work, effort, watcher)
    watcher.begin(activity, len(tasks))
    for place, answer in answers:
        watcher.step()
        if answer is not None:
            yield place, answer


def _locally(
    work: Sequence[tuple[Task, Start]], effort: Effort, watcher: Watcher
) -> Iterator[tuple[int, Answer | None]]:
    cores = effort.threads or available_cores()
    shared = replace(effort, threads=cores // min(cores, len(work)))
    calls = [partial(try_solve, task, shared, start=start) for task, start in work]
    return on_threads(calls, watcher, cores)


def on_threads(
    calls: Sequence[Callable[[Watcher], Outcome]], watcher: Watcher, cores: int
) -> Iterator[tuple[int, Outcome]]:
    """Each call's place and outcome, as they end. Each is given a watcher that only interrupts.

    Threads serve, since the kernels and the MILP solvers release the interpreter's lock.
    """
    quiet = Watcher()
    with ThreadPoolExecutor(min(cores, len(calls))) as pool:
        waiting = {pool.submit(call, quiet): place for place, call in enumerate(calls)}
        try:
            while waiting:
                if watcher.interrupted.is_set():
                    waiting = {
                        future: place for future, place in waiting.items() if not future.cancel()
                    }
                    quiet.interrupted.set()
                for future in wait(waiting, _POLL_SECONDS, FIRST_COMPLETED).done:
                    yield waiting.pop(future), future.result()
        finally:
            quiet.interrupted.set()
            pool.shutdown(cancel_futures=True)


def on_cluster(
    calls: Sequence[Callable[[], Outcome]], watcher: Watcher, address: str
) -> Iterator[tuple[int, Outcome | InputError]]:
    """Each call's place and outcome, as they end. A lost worker's calls go to another."""
    with _connect(address) as client:
        waiting = dict(enumerate(client.submit(call, pure=False) for call in calls))
        last_staffed = time.monotonic()
        while waiting and not watcher.interrupted.wait(_POLL_SECONDS):
            for place in [place for place, future in waiting.items() if future.done()]:
                try:
                    answer = _fetch(waiting[place], address)
                except TimeoutError:  # it was lost with its worker, and is being solved again
                    continue
                del waiting[place]
                yield place, answer
            if not waiting or _has_workers(client, address):
                last_staffed = time.monotonic()
            elif time.monotonic() - last_staffed > _WORKER_SECONDS:
                raise InputError(
                    f"--scheduler {address}: it has had no workers for {_WORKER_SECONDS} s.",
                    f"Start one with `dask worker {address}`, "
                    "or leave out --scheduler to solve on this machine.",
                )


def _has_workers(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except Exception as error:
        raise _failed(address, error) from error


def _failed(address: str, error: Exception) -> InputError:
    return InputError(
        f"The cluster at {address} failed ({type(error).__name__}: {error}).",
        "Check that it is up, and that its workers have this version of transitplan.",
    )


def _fetch(future: Any, address: str) -> Any:
    from distributed import KilledWorker

    try:
        return future.result(timeout=1)
    except TimeoutError:
        raise
    except KilledWorker:
        return InputError("The solve ended several workers.", "Give them more memory.")
    except Exception as error:
        raise _failed(address, error) from error


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask.", "Install it with: pip install 'transitplan[dask]'"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}).",
            "Start one with `dask scheduler`, or leave out --scheduler to solve on this machine.",
        ) from None
