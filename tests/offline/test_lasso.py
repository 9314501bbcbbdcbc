import numba
import numpy as np
import pytest

from cpdflow.offline.lanes import add_scaled, padded
from cpdflow.offline.lasso import fit_lassos
from tests.offline.signals import noise


def pasts():
    alike = noise(80, 9) / 10 + noise(80, seed=1).cumsum()[:, None] / 5
    yield "alike", alike
    yield "copies", alike[:, [0, 1, 0, 1, 2, 2]]
    yield "stuck", np.where(np.arange(80)[:, None] < 40, alike[:, :3], 1.0)
    yield "more columns than rows", noise(80, 30)
    yield "none", alike[:, :0]


@pytest.mark.parametrize("name", dict(pasts()))
@pytest.mark.parametrize("l1", [0.001, 0.1])
def test_each_fit_meets_the_conditions_of_the_optimum(name, l1):
    past = dict(pasts())[name]
    now = past @ noise(past.shape[1], 2, seed=2) / 3 + noise(80, 2, seed=3) / 10
    rows = np.hstack([np.ones((80, 1)), past, now])
    before = np.array([rows[:start].T @ rows[:start] for start in range(0, 64, 3)])
    fits = np.full((len(before), 2, rows.shape[1]), np.nan)
    fit_lassos(before, rows.T @ rows, l1, fits)
    for start, fit in zip(range(0, 64, 3), fits, strict=True):
        residuals, weights = rows[start:] @ fit.T, fit[:, 1:-2]
        gradient = residuals.T @ past[start:] / len(residuals)
        assert fit[:, -2:].tolist() == [[1, 0], [0, 1]]
        assert residuals.mean(axis=0) == pytest.approx([0, 0], abs=1e-9)
        assert (np.abs(gradient) <= 1.01 * l1).all()
        assert gradient[weights != 0] == pytest.approx(-l1 * np.sign(weights[weights != 0]), 0.01)


def test_lanes_add_whole_groups_of_four_and_no_more():
    add = numba.njit(lambda *arguments: add_scaled(*arguments))
    for start, end in [(0, 0), (0, 1), (3, 5), (4, 8), (9, 16)]:
        target, source, expected = np.ones(20), np.arange(20.0), np.ones(20)
        add(target, source, 0.5, start, end)
        expected[start // 4 * 4 : padded(end)] += 0.5 * source[start // 4 * 4 : padded(end)]
        assert target.tolist() == expected.tolist()
