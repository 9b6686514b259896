"""Independent solves, on this machine's cores or on a Dask cluster."""

from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any

from transitplan_core import InputError, available_cores
from transitplan_express_local.paper.plan import Plan
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import prepare, solve
from transitplan_express_local.paper.solvers.task import Effort, Solution, Task

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10

Answer = Solution | InputError


@dataclass(frozen=True)
class Job:
    """A self-contained solve: a worker needs no file to run it."""

    task: Task
    effort: Effort
    start: tuple[tuple[Plan, ...], ...] = ()


def run_job(job: Job, watcher: Watcher | None = None) -> Answer | None:
    """The solution, or why there is none; None if it was interrupted with nothing found."""
    try:
        return solve(job.task, job.effort, watcher, job.start)
    except InputError as error:
        return error.with_traceback(None)  # whose frames would keep the tables alive
    except KeyboardInterrupt:
        return None


def run_jobs(
    jobs: Sequence[Job], activity: str, watcher: Watcher, scheduler: str | None = None
) -> Iterator[tuple[int, Answer]]:
    """Each job's place and its answer, as they finish. An interrupt leaves the rest out."""
    if not jobs or watcher.interrupted.is_set():
        return
    if not scheduler:
        prepare(jobs[0].effort, watcher)
    watcher.begin(activity, len(jobs))
    for place, answer in (
        _on_cluster(jobs, watcher, scheduler) if scheduler else _locally(jobs, watcher)
    ):
        watcher.step()
        if answer is not None:
            yield place, answer


def _locally(jobs: Sequence[Job], watcher: Watcher) -> Iterator[tuple[int, Answer | None]]:
    """Threads serve, since the kernels and the MILP solvers release the interpreter's lock."""
    cores = jobs[0].effort.threads or available_cores()
    workers, quiet = min(cores, len(jobs)), Watcher()
    with ThreadPoolExecutor(workers) as pool:
        shared = [
            replace(job, effort=replace(job.effort, threads=cores // workers)) for job in jobs
        ]
        waiting = {pool.submit(run_job, job, quiet): place for place, job in enumerate(shared)}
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


def _on_cluster(
    jobs: Sequence[Job], watcher: Watcher, address: str
) -> Iterator[tuple[int, Answer | None]]:
    """The scheduler gives a lost worker's jobs to another."""
    client = _connect(address)
    from distributed import KilledWorker

    with client:
        alone = [
            replace(job, effort=replace(job.effort, threads=job.effort.threads or 1))
            for job in jobs
        ]
        waiting = dict(enumerate(client.submit(run_job, job, pure=False) for job in alone))
        while waiting and not watcher.interrupted.wait(_POLL_SECONDS):
            for place in [place for place, future in waiting.items() if future.done()]:
                try:
                    yield place, waiting[place].result(timeout=1)
                except TimeoutError:  # it was lost with its worker, and is being solved again
                    continue
                except KilledWorker:
                    yield (
                        place,
                        InputError("The solve ended several workers.", "Give them more memory."),
                    )
                except Exception as error:
                    raise InputError(
                        f"The cluster at {address} failed ({type(error).__name__}: {error}).",
                        "Check that it is up, and that its workers have this version of "
                        "transitplan.",
                    ) from error
                del waiting[place]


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
