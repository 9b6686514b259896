"""Two directions solved at once look, to the caller, as if they were solved in turn."""

import threading

import pytest

from tests.shared import FIXTURES
from transitplan_express_local import Watcher, plan
from transitplan_express_local.planning import planner
from transitplan_express_local.planning.side_by_side import side_by_side


class Listener(Watcher):
    def __init__(self):
        super().__init__()
        self.heard = []

    def begin(self, activity, steps=None):
        self.heard.append((activity, threading.current_thread()))


def test_the_pieces_run_at_once_and_are_heard_in_order_on_the_callers_thread():
    second_is_done, listener = threading.Event(), Listener()

    def first(watcher):
        assert second_is_done.wait(60)
        watcher.begin("first")
        return 1

    def second(watcher):
        watcher.begin("second")
        second_is_done.set()
        return 2

    assert side_by_side([first, second], listener) == [1, 2]
    assert listener.heard == [(name, threading.current_thread()) for name in ("first", "second")]


def waits_to_be_stopped(watcher):
    return watcher.interrupted.wait(60)


def test_an_interrupt_reaches_every_piece():
    watcher = Watcher()

    def interrupts(own):
        watcher.interrupted.set()
        return waits_to_be_stopped(own)

    assert side_by_side([interrupts, waits_to_be_stopped], watcher) == [True, True]


def test_an_error_in_one_piece_stops_the_other():
    stopped = []

    def fails(_):
        raise ValueError("no plan")

    with pytest.raises(ValueError, match="no plan"):
        side_by_side([fails, lambda own: stopped.append(waits_to_be_stopped(own))], Watcher())
    assert stopped == [True]


def test_a_plain_plan_solves_its_directions_at_once_and_finds_the_same(monkeypatch):
    def plans(threads):
        folder = FIXTURES / "metro-18"
        result = plan(folder, demand=folder / "demand.csv", brake=60, threads=threads)
        return [design.plan for design in result.directions]

    in_turn = plans(threads=1)
    both_begun, solve = threading.Barrier(2, timeout=30), planner.solve

    def solve_once_both_have_begun(*arguments):
        both_begun.wait()
        return solve(*arguments)

    monkeypatch.setattr(planner, "solve", solve_once_both_have_begun)
    assert plans(threads=2) == in_turn
