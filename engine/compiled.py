"""What all kernels share: their decorators, and a search."""

from functools import partial
from typing import Any

import numpy as np
from numba import njit, types

from engine.pipeline import ForKernels, ForLinking

# With no reference counting there is no allocation either: the caller brings all the memory.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Any, forceinline: bool = False) -> Any:
    """For a function that only compiled code calls."""
    dispatcher = njit(no_cpython_wrapper=True, pipeline_class=ForLinking, forceinline=forceinline, **_OPTIONS)(function)
    template = dispatcher.get_call_template
    # Otherwise it is compiled again for each constant that is passed to it
    dispatcher.get_call_template = lambda arguments, named: template(tuple(map(types.unliteral, arguments)), named)
    return dispatcher


inlined = partial(compiled, forceinline=True)
kernel = njit(cache=True, pipeline_class=ForKernels, **_OPTIONS)  # called from Python


@inlined
def cell_of(knots: np.ndarray, first: int, count: int, value: float) -> int:
    """Among `count` knots from `first` on, the last at or below `value`, or else the first."""
    low = 0
    while count > 1:
        half = count >> 1
        low += half if knots[first + low + half] <= value else 0
        count -= half
    return low
