import numpy as np
import pytest

from cpdflow.core.model.relations import Driver, forward_selection, remove_effect, standardise
from cpdflow.simulation import autoregressive
from cpdflow.simulation.site import lagged
from tests.events.signals import noise

LOAD = autoregressive(np.random.default_rng(1), 3000, 0.9)
WEAR = 3 * (np.arange(3000) % 1000) / 1000


@pytest.mark.parametrize("effect", [8 * LOAD, 3 * LOAD**2 + 5 * LOAD, 10 * lagged(LOAD, 5.5)])
def test_the_load_is_removed_and_the_wear_is_left(effect):
    net = remove_effect(effect + WEAR + 0.3 * noise(3000), [Driver(standardise(LOAD), None)])
    assert np.std(net.values - WEAR) < 0.4


def test_forward_selection_matches_greedy_least_squares():
    table = np.random.default_rng(0).normal(size=(200, 8)) + noise(200, 1)[:, None]
    table /= np.linalg.norm(table, axis=0)
    target = table[:, [1, 4, 6]] @ [3, -2, 1] + 0.01 * noise(200, 2)
    target /= np.linalg.norm(target)

    def left(columns):
        return np.linalg.lstsq(table[:, columns], target)[1][0]

    naive = []
    for _ in range(3):
        naive.append(min(set(range(8)) - set(naive), key=lambda each: left([*naive, each])))
    chosen, share = forward_selection(table.T @ table, table.T @ target, 0.0, 3)
    assert (chosen, share) == (naive, pytest.approx(left(naive)))
