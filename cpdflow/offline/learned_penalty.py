"""A penalty learned from signals whose changes are known."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core import metrics
from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Bic
from cpdflow.errors import InputError
from cpdflow.offline.exact import best_for_penalty
from cpdflow.offline.search import Problem
from cpdflow.offline.setting_checks import check_settings


def learn_penalty(
    signals: Sequence[ArrayLike],
    change_points: Sequence[Sequence[int]],
    cost: Cost | None = None,
    *,
    min_size: int | None = None,
    margin: float = 5,
) -> Bic:
    """The multiple of BIC at which `Pelt` has the best mean F1 on the labelled signals.

    Of equally good multiples it takes the middle of the longest run, which leaves most room for the
    next signal.

    Args:
        signals: each of shape (readings,) or (readings, sensors).
        change_points: a list of the true ones for each signal.
        cost: the one that the search will use; by default `costs.L2()`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        margin: how many readings apart a true and a found change may be, and still match.

    Returns:
        A penalty that follows each new signal's scale and length.

    Examples:
        >>> signal = [0, 1] * 10 + [2, 3] * 10 + [30, 31] * 10
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=learn_penalty([signal], [[40]])).segment(signal).change_points
        [40]

    References:
        The idea is named by Truong, Oudre and Vayatis (2020), *Selective review of offline change
        point detection methods*, section 6.1. The definition is cpdflow's own.
    """
    cost = L2() if cost is None else cost
    check_settings({"cost": cost, "min_size": min_size})
    if not 0 < len(signals) == len(change_points) or not all(map(np.iterable, change_points)):
        raise InputError("give at least one signal, and one list of change points for each")
    factors = np.geomspace(1e-1, 1e6, 71)
    scores = np.zeros(len(factors))
    for signal, true in zip(signals, change_points, strict=True):
        problem = Problem.of(signal, cost, min_size)
        if any(not 0 < point < len(problem.fitted) for point in true):
            raise InputError(f"a change point lies outside its {len(problem.fitted)} readings")
        price, found = Bic().per_change(problem.fitted), [0]
        for index, factor in enumerate(factors):
            if found:
                found = best_for_penalty(problem, factor * price).change_points
            scores[index] += metrics.f1(true, found, margin=margin)
    groups = itertools.groupby(
        range(len(factors)), lambda index: scores[index] > scores.max() - 1e-9
    )
    longest = max((list(run) for is_best, run in groups if is_best), key=len)
    return Bic(factor=float(factors[longest[len(longest) // 2]]))
