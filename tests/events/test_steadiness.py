"""What should not matter does not. `python -m benchmarks.steadiness` tries the real sets."""

import numpy as np
import pytest

from benchmarks import labelled, steadiness
from cpdflow.simulation import NOISES, WEARS, simulate_machine


@pytest.mark.parametrize("change", steadiness.CHANGES)
def test_the_services_stay_as_they_were(change):
    counts = []
    for seed, noise in enumerate(NOISES):
        wear = list(WEARS)[seed % len(WEARS)]
        machine = simulate_machine(seed, readings=800, period="1h", wear=wear, noise=noise)
        record = labelled.Record("", machine.readings, np.arange(800), machine.services, 3)
        counts.append(steadiness.kept(record, labelled.services(machine.readings), change, seed))
    same, total, new = np.sum(counts, axis=0)
    assert total >= 2 * len(NOISES)
    assert same >= 0.95 * total
    assert new <= 0.05 * total
