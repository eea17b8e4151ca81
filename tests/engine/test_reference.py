from typing import NamedTuple

import numpy as np
import pytest

from engine.compiled import kernel
from engine.reference import Reference

ROW = np.dtype([("age", np.int32), ("rate", np.float64)])


class Inner(NamedTuple):
    cube: np.ndarray
    scale: float


class Outer(NamedTuple):
    count: int
    inner: Inner
    wanted: bool
    rows: np.ndarray
    out: np.ndarray


@kernel
def read(t):
    t.out[0], t.out[1], t.out[2], t.out[3] = t.count, t.inner.scale, t.wanted, t.rows[1].age + t.rows[1].rate
    t.out[4], t.out[5], t.out[6] = t.inner.cube[1, 2, 3], t.inner.cube[1, :, 2][1], t.inner.cube.size


def tables(cube, wanted=True):
    return Outer(-7, Inner(cube, -0.1), wanted, np.array([(30, 0.5), (40, 0.25)], ROW), np.zeros(7))


@pytest.mark.parametrize("wanted", [True, False])
def test_compiled_code_reads_every_kind_of_field_and_writes_in_place(wanted):
    cube = np.arange(24, dtype=np.float32).reshape(2, 3, 4)
    cube.flags.writeable = wanted  # as it may come from a cluster
    given = tables(cube, wanted)
    read(Reference(given))
    assert given.out.tolist() == [-7, -0.1, wanted, 40.25, 23, 18, 24]
    assert len(read.signatures) == 1


@pytest.mark.parametrize("cube", [np.zeros((2, 3, 8), np.float32)[..., ::2], np.zeros((4, 3, 2), np.float32).T])
def test_an_array_with_gaps_or_in_another_order_is_refused_rather_than_misread(cube):
    with pytest.raises(ValueError, match=r"Inner\.cube is not contiguous"):
        Reference(tables(cube))
