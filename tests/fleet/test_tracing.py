import numpy as np

from cpdflow.fleet.tracing import extend_trace
from cpdflow.store.block import Block
from cpdflow.store.readings import Trace


def test_years_of_extension_keep_the_trace_small_even_and_with_its_spikes():
    count = 200_000
    values = np.random.default_rng(0).normal(size=(count, 2)) * [1, 1e-6]
    values[1234, 0], values[77_777, 1] = -50, 50e-6
    stamps = np.arange(count).astype("datetime64[h]").astype("datetime64[us]")
    shown, fitted = (Block(stamps, ("a", "b"), part) for part in (values, np.zeros_like(values)))
    trace = Trace()
    for end in range(4000, count + 1, 2000):
        latest = Trace(*(block[end - 4000 : end] for block in (shown, fitted, shown)))
        trace = extend_trace(trace, latest, [])
    rows = np.searchsorted(stamps, trace[0].stamps)
    assert len(rows) <= 3800
    assert {0, 1234, 77_777, count - 1} <= set(rows.tolist())
    assert np.diff(rows).max() < count / 200
    assert (trace.shown.values == values[rows]).all()
    assert (trace.indicators.values == values[rows]).all()
