"""Ctrl-C while compiled code runs."""

import _thread
import threading

import numpy as np
import pytest

from bsdb_glmnet.lasso.compiled import kernel


@kernel
def several_arrays(steps):
    value = 0.0
    for step in range(steps):
        value = np.sin(value + step)
    return np.full(2, value), np.ones(3)


def keep_busy():
    threading.Timer(0.02, _thread.interrupt_main).start()
    while True:
        several_arrays(10**6)


def test_an_interrupt_stays_one_while_a_kernel_returns_several_arrays():
    several_arrays(1)
    with pytest.raises(KeyboardInterrupt):
        keep_busy()
