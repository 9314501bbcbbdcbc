import numpy as np
import pytest

from cpdflow.condition.sawtooth import FALSE_WEAR, group_components, least_score, measure_wear
from cpdflow.simulation import CHANGE_FREE
from tests.events.signals import noise

ROWS = np.arange(2000)


@pytest.mark.parametrize("kind", [*CHANGE_FREE, "random walk"])
def test_noise_passes_for_wear_no_more_often_than_stated(kind):
    draw = CHANGE_FREE.get(kind, lambda random, count: np.cumsum(random.normal(size=count)))
    signals = (draw(np.random.default_rng(seed), 1000) for seed in range(200))
    scores = [measure_wear(each, ROWS[:1000] % 24 * 2).score for each in signals]
    assert np.mean(np.array(scores) > least_score(1)) <= 1.5 * FALSE_WEAR


@pytest.mark.parametrize("healthy", [1, -1])
def test_a_sawtooth_wears_and_shows_its_healthy_side(healthy):
    wear = measure_wear(-healthy * 8 * (ROWS % 450) / 450 + noise(2000))
    assert wear.score > least_score(100)
    assert wear.healthy == healthy


def test_steps_with_no_creep_are_no_wear():
    assert measure_wear(8.0 * (ROWS // 450) + noise(2000)).score < least_score(1)


def test_what_is_restored_together_is_one_component():
    early, late = (ROWS % 450) / 450, (ROWS % 700) / 700
    shapes = {"a": 12 * early, "b": -9 * early, "c": 10 * late, "d": 0 * late}
    values = {name: each + noise(2000, ord(name)) for name, each in shapes.items()}
    wear = {name: measure_wear(each) for name, each in values.items()}
    components = group_components(values, wear, least_score(4))
    assert sorted(sorted(each.healthy.items()) for each in components) == [
        [("a", "low"), ("b", "high")],
        [("c", "low")],
    ]
