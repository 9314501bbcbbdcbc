"""Which sensors explain which, by the core's terms and its forward selection.

The sensors are put in order, causes first, and each is explained by earlier ones only. So no fault
can explain itself away, and a change that moves a whole group still shows in the first of them.
"""

from collections.abc import Sequence

import numpy as np

from cpdflow.core.model import relations
from cpdflow.online.monitor import terms
from cpdflow.online.monitor.model import PARENTS

_SHORTLIST = 8
_KNOTS = (0.3, 0.7, 0.9)  # as quantiles
_WANDERING = 0.7  # the autocorrelation of a residual in which some cause is still at large
_EVEN = 0.25  # in the log of what is left unexplained: a smaller difference shows no direction
_WEAKEST = 0.04  # the share of what is left of a sensor that another must explain


def quick_part(values: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """`relations.high_pass` within each of the segments that start at these rows."""
    parts = [part for part in np.split(values, changes) if len(part)]
    return np.concatenate([relations.high_pass(part) for part in parts])


def select(quick: np.ndarray, worth: float, most: int) -> list[int]:
    """The columns that explain the last one, best first."""
    products = quick.T @ quick
    lengths = np.sqrt(np.where(products.diagonal() > 1e-20, products.diagonal(), np.inf))
    products /= np.outer(lengths, lengths)
    return relations.forward_selection(products[:-1, :-1], products[-1, :-1], worth, most)[0]


def affinities(table: np.ndarray) -> np.ndarray:
    """For each two standardised columns, the share of the first that the second explains."""
    groups = np.array([_curve(each.copy()) for each in table.T])
    count, tried, length = groups.shape
    quick = relations.high_pass(groups.reshape(-1, length).T).T.reshape(groups.shape)
    quick /= np.maximum(np.linalg.norm(quick, axis=2, keepdims=True), 1e-9)
    products = quick @ quick.transpose(0, 2, 1) + 1e-6 * np.eye(tried)
    cross = (quick.reshape(-1, length) @ quick[:, 0].T).reshape(count, tried, count)
    shares = (cross * np.linalg.solve(products, cross)).sum(axis=1).T
    np.fill_diagonal(shares, 0.0)
    return shares.clip(0, 1 - 1e-6)


def _curve(values: np.ndarray) -> list[np.ndarray]:
    """A broken line, which can level off as a load does at its limits, and a lag."""
    hinges = [np.maximum(values - knot, 0) for knot in np.quantile(values, _KNOTS)]
    return [values, *hinges, relations.delayed(values, 3.0)]


def causes_first(shares: np.ndarray, ranks: Sequence[float]) -> list[int]:
    """The columns by rising rank, and then whichever least follows any of those that are left.

    An effect is a function of its cause, at once or later, more nearly than the other way round.
    Where that does not tell, one that goes its own way comes first, as the weather does, and then
    the one that explains the others best, which has the least noise.
    """
    gains = -np.log1p(-shares)
    follows = np.maximum(gains - gains.T - _EVEN, 0)
    order, left = [], list(range(len(ranks)))
    while left:
        evidence, explained = follows[:, left].sum(axis=1), gains[left].sum(axis=0)
        is_bound = shares[:, left].max(axis=1) > 0.5
        keys = [(ranks[each], evidence[each], is_bound[each], -explained[each]) for each in left]
        order.append(left.pop(keys.index(min(keys))))
    return order


def shortlist(shares: np.ndarray, earlier: Sequence[int], rows: int) -> list[int]:
    """The earlier columns most worth trying, given one sensor's row of `affinities`."""
    best = sorted(earlier, key=lambda column: -shares[column])[:_SHORTLIST]
    return best if best and shares[best[0]] > _worth(rows, len(shares)) else []


def choose_parents(values: np.ndarray, inputs: np.ndarray, changes: np.ndarray) -> list[int]:
    """The columns of `inputs` that explain `values`, best first. Both are standardised."""
    table, rows = terms.simple(inputs.shape[1]), np.flatnonzero(~np.isnan(values))
    both = np.column_stack([terms.design(table, inputs), values])[rows]
    quick = quick_part(both, np.searchsorted(rows, changes))
    chosen = select(quick, _worth(len(rows), inputs.shape[1]), 3 * PARENTS)
    used, target = quick[:, chosen], quick[:, -1]
    left = target - used @ np.linalg.solve(used.T @ used, used.T @ target)
    # Half a relation, as between two sensors that only wander alike, forecasts no better.
    wanders = left[1:] @ left[:-1] > _WANDERING * (left @ left)
    if wanders and 3 * np.var(np.diff(left)) > np.var(np.diff(target)):
        return []
    return list(dict.fromkeys(table[chosen, terms.FIRST].astype(int).tolist()))[:PARENTS]


def _worth(rows: int, choices: int) -> float:
    return max(_WEAKEST, relations.chance_share(rows, choices))
