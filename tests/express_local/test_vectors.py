"""The hand-written vector operations, and their bounds checks."""

import numba
import numpy as np
import pytest

from transitplan_express_local import vectors as v

pytestmark = pytest.mark.kernel


def copy_flat(source, at, target, to):
    v.store(target, to, v.load(source, at))


def copy_row(source, at, target, to):
    v.store_row(target, to[0], to[1], v.load_row(source, at[0], at[1]))


@pytest.mark.parametrize(("dtype", "lanes"), [(np.float32, 16), (np.float64, 8)])
def test_a_vector_that_leaves_its_array_or_its_row_is_refused(dtype, lanes):
    source = np.arange(6 * lanes, dtype=dtype).reshape(3, -1)
    places = {
        copy_flat: (5 * lanes, [-1, 5 * lanes + 1]),
        copy_row: ((2, lanes), [(-1, 0), (3, 0), (1, -1), (1, lanes + 1)]),
    }
    for function, (last, outside) in places.items():
        copy, target = numba.njit(boundscheck=True)(function), np.zeros_like(source)
        copy(source, last, target, last)
        assert target[target > 0].tolist() == source[2, lanes:].tolist()
        for place in outside:
            for at, to in ((place, last), (last, place)):
                with pytest.raises(IndexError):
                    copy(source, at, target, to)


def test_a_product_is_rounded_before_it_is_added():
    """A fused multiply-add, which only some processors have, would leave 2**-60."""

    @numba.njit
    def residue(x, y):
        return v.total(v.add(v.multiply(v.doubles(x), v.doubles(x)), v.doubles(y)))

    assert residue(1 + 2**-30, -(1 + 2**-29)) == 0


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="only `make test-bounds` checks bounds")
def test_the_real_kernels_check_their_bounds():
    from transitplan_express_local.cycles.kernel_input import KernelProblem
    from transitplan_express_local.cycles.mixes import TrainSpec
    from transitplan_express_local.cycles.timing import SearchEffort, Timetabler
    from transitplan_express_local.paper.solvers.decomposition.kernels import agree
    from transitplan_express_local.paper.solvers.loading import tiny_problem

    with pytest.raises(IndexError):
        agree(np.zeros((2, 8)), np.zeros((2, 8)), np.zeros(8), np.zeros(2), np.zeros(9)[:1])

    inputs = KernelProblem(tiny_problem(), None, 0).inputs([TrainSpec(0, 0, 2)], 300, False)
    short = inputs._replace(starting=inputs.starting[:2])  # only vector loads read this table
    with pytest.raises(IndexError):
        Timetabler(short, np.zeros(1, np.bool_)).beam(SearchEffort(4, (1,), 1, 1))
