"""Compiling a kernel leaves the process as it was."""

import gc

import numba
import numpy as np
import pytest
from numba.core import event
from numba.core.errors import TypingError

from dircomm.kernels.rows import count_values


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_as_before_whether_or_not_a_kernel_compiles(collecting):
    fresh, counts = numba.njit(count_values.py_func), np.zeros(2, np.int32)
    gc.enable() if collecting else gc.disable()
    try:
        fresh(np.array([1, 1], np.int32), counts)
        assert (counts.tolist(), gc.isenabled()) == ([0, 2], collecting)
        with pytest.raises(TypingError):
            fresh(None, counts)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


def test_the_collector_rests_while_a_kernel_compiles():
    collecting = []

    class Watcher(event.Listener):
        def on_start(self, started):
            collecting.append(gc.isenabled())

        def on_end(self, ended):
            pass

    with event.install_listener("numba:run_pass", Watcher()):
        numba.njit(count_values.py_func)(np.array([1], np.int32), np.zeros(2, np.int32))
    assert (set(collecting), gc.isenabled()) == ({False}, True)
