"""Loading the kernels while the feed is read."""

import threading

import numba

from tests.shared import FIXTURES
from transitplan_core import Host
from transitplan_express_local.inputs.settings import PlanSettings
from transitplan_express_local.paper.solvers import loading
from transitplan_express_local.planning import planner


def test_the_kernels_load_while_the_feed_is_read(monkeypatch):
    both_begun, open_network = threading.Barrier(2, timeout=30), planner.open_network

    def open_once_loading_has_begun(*arguments):
        both_begun.wait()
        return open_network(*arguments)

    monkeypatch.setattr(loading, "warm_up", both_begun.wait)
    monkeypatch.setattr(planner, "open_network", open_once_loading_has_begun)
    settings = PlanSettings.parse({"brake": 60})
    assert planner.read_brief(Host(), FIXTURES / "metro-18", settings).cases


def test_a_kernel_that_is_not_cached_is_left_to_be_compiled_later(monkeypatch):
    kernel, calls = numba.njit(lambda: 7), []

    def call_kernel():
        calls.append("begun")
        calls.append(kernel())

    monkeypatch.setattr(loading, "warm_up", call_kernel)
    with loading.loading_kernels():
        pass
    assert (calls, kernel.signatures) == (["begun"], [])
    assert kernel() == 7
