import numpy as np
import pytest

from cpdflow.core import costs
from cpdflow.offline import best_splits
from cpdflow.offline.search import Problem
from tests.offline.signals import noise


@pytest.mark.parametrize("cost", [costs.L2(), costs.Trend(), costs.Normal()], ids=repr)
@pytest.mark.parametrize(("height", "deviation"), [(0, 1), (0.3, 1), (3, 1), (0.7, 0)])
@pytest.mark.parametrize(("min_size", "grid"), [(3, 1), (100, 2)])
def test_no_block_with_the_best_split_is_ruled_out(
    monkeypatch, cost, height, deviation, min_size, grid
):
    monkeypatch.setattr(best_splits, "_BLOCKS_PER_CALL", 20)
    x = deviation * noise(4000) + height * (np.arange(4000) // 450 % 2)
    problem = Problem.of(x, cost, min_size, grid)
    splits, segments = best_splits.BestSplits(problem), [(0, 4000)]
    for start, end in segments:
        split, left, right = splits.best(start, end)
        every = problem.splits(start, end)
        totals = problem.fitted.many(start, every) + problem.fitted.many(every, end)
        assert left + right == pytest.approx(totals.min(initial=np.inf), rel=1e-12, abs=1e-9)
        if len(every) and len(segments) < 60:
            assert (left, right) == (problem.fitted(start, split), problem.fitted(split, end))
            segments += [(start, split), (split, end)]
    assert len(segments) > 20
