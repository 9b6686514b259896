"""What the solves ask of HiGHS and of a Dask cluster."""

import highspy
import pytest

from tests.express_local.reference import case
from transitplan_core import InputError
from transitplan_express_local.paper.solvers.run import Watcher
from transitplan_express_local.paper.solvers.solve import solve
from transitplan_express_local.paper.solvers.task import Effort, Task
from transitplan_express_local.studies import workers

TASK = Task((case("test-line-5"),), "published")


@pytest.mark.parametrize("method", ["guided", "direct"])
def test_each_highs_solve_has_its_threads_and_ends_them(method, monkeypatch):
    reset, pools = highspy.Highs.resetThreadScheduler, []

    def noting_the_pool(blocking):
        pools.append(highspy.Highs.getThreadSchedulerNumThreads())
        reset(blocking)

    monkeypatch.setattr(highspy.Highs, "resetThreadScheduler", noting_the_pool)
    for threads in (3, 1):
        pools.clear()
        assert solve(TASK, Effort(method, threads=threads)).value == 939_000
        assert set(pools) == {threads}


@pytest.mark.slow
def test_a_cluster_without_workers_is_reported(monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(workers, "_WORKER_SECONDS", 0)
    with LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, scheduler_kwargs={"dashboard": False}
    ) as cluster:
        answers = workers.solve_all([TASK], Effort(), "", Watcher(), cluster.scheduler_address)
        with pytest.raises(InputError, match=r"no workers(.|\n)*dask worker"):
            list(answers)
