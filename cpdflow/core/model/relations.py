"""The part of a sensor that other columns explain: load, weather, inlet conditions.

The fit uses only departures from a running mean, so that it cannot absorb the wear.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.model.robust import (
    block_means,
    deviation,
    quantiles,
    running_mean,
    running_median,
)

_MOST_BLOCKS = 4000
REACH = 25  # blocks on each side of the running mean
_DELAYS = (2, 6, 24, 100, 500)  # readings
_HUBER = 1.345
_WORTH = 0.01  # of what is left unexplained; a term that explains less is left out
_FAINT = 0.1  # of the usual gain; below it a reading says little of the wear

Term = Callable[[], np.ndarray]


class Driver(NamedTuple):
    """A column that explains others, with no gaps: its standardised values, its states, or both."""

    values: np.ndarray | None
    states: np.ndarray | None


class Net(NamedTuple):
    """A sensor as it would read at the usual load, with NaN where the load hides its wear.

    `effect` is what was taken out, and `variance` that of each reading, relative to the usual.
    """

    values: np.ndarray
    effect: np.ndarray
    variance: np.ndarray

    @classmethod
    def plain(cls, values: np.ndarray) -> "Net":
        """A sensor that nothing explains."""
        return cls(values, np.broadcast_to(0.0, len(values)), np.broadcast_to(1.0, len(values)))


def tamed(values: np.ndarray) -> np.ndarray:
    """With wild readings drawn in to a little beyond the range of the others."""
    low, high = quantiles(values[:: len(values) // 50_000 | 1], 0.005, 0.995)
    return (
        np.clip(values, low - (high - low) / 4, high + (high - low) / 4) if high > low else values
    )


def standardise(values: np.ndarray) -> np.ndarray:
    """Tamed, centred and scaled."""
    values = tamed(values)
    return (values - values.mean()) / (values.std() or 1.0)


def delayed(values: np.ndarray, span: float) -> np.ndarray:
    """What follows the values with a time constant of about `span` readings."""
    followed = np.array(values, np.float64)
    _follow(followed, float(span))
    return followed


@compiled(_nrt=False)
def _follow(values: np.ndarray, span: float) -> None:
    last = values[0]
    for row in range(len(values)):
        last += (values[row] - last) / span
        values[row] = last


def main_terms(driver: Driver) -> list[np.ndarray]:
    """The few regressors by which a driver is chosen. The first is the driver itself."""
    values, states = driver
    terms = [] if states is None else [_in_state(states, each) for each in range(states.max() + 1)]
    if values is None:
        return terms
    block = block_size(len(values))
    return [values, values * values, delayed(values, 3.0 * block), *terms]


def _own_terms(driver: Driver) -> list[Term]:
    """One driver's regressors: its powers and its states, and each as it was a while ago."""
    values, states = driver
    plain: list[Term] = [] if values is None else [lambda: values, lambda: values * values]
    if states is not None:
        plain += [partial(_in_state, states, each) for each in np.unique(states)]
    rows = len(values if states is None else states)  # type: ignore[arg-type]
    spans = [span for span in _DELAYS if span <= max(rows / 50, 2)]
    followed = plain if values is None else plain[:2]
    late = [partial(_late, term, span) for term in followed for span in spans]
    return [*plain, *late, *([] if values is None else [lambda: values * values * values])]


def _in_state(states: np.ndarray, state: int) -> np.ndarray:
    return (states == state).astype(np.float64)


def _late(term: Term, span: float) -> np.ndarray:
    return delayed(term(), float(span))


def _product(*factors: np.ndarray) -> np.ndarray:
    return np.prod(factors, axis=0)


def _terms(drivers: Sequence[Driver]) -> list[Term]:
    terms = [term for driver in drivers for term in _own_terms(driver)]
    levels = [
        np.asarray(each.states if each.values is None else each.values, float) for each in drivers
    ]
    for one, other in combinations(levels, 2):
        terms += [partial(_product, one, other, *more) for more in ((), (one,), (other,))]
    return terms


def block_size(rows: int) -> int:
    return -(-rows // _MOST_BLOCKS)


def high_pass(blocks: np.ndarray) -> np.ndarray:
    """Each row's departure from a running mean."""
    return blocks - running_mean(blocks, min(REACH, len(blocks) // 8 + 1))


def chance_share(blocks: int, choices: int) -> float:
    """The share of a wandering series that the best of some unrelated ones may explain."""
    return min((np.log(choices) + 2) * min(REACH, blocks / 8) / blocks, 0.5)


def forward_selection(
    gram: np.ndarray,
    with_target: np.ndarray,
    worth: float,
    most: int,
    usable: np.ndarray | bool = True,
) -> tuple[list[int], float]:
    """Add the best regressor while it explains the share `worth` of what is left of the target.

    Regressors and target have unit length, and the arguments are their inner products. Returns
    those chosen, and the share that they leave.
    """
    chosen: list[int] = []
    basis, left = np.empty((most, len(gram))), 1.0
    lengths, with_target = gram.diagonal().copy(), with_target.copy()
    while len(chosen) < most and len(gram):
        gains = with_target**2 / np.maximum(lengths, 1e-8) * ((lengths > 1e-6) & usable)
        best = int(gains.argmax())
        if gains[best] <= worth * left or left < 1e-12:
            break
        known = basis[: len(chosen)]
        direction = (gram[best] - known[:, best] @ known) / np.sqrt(lengths[best])
        with_target -= direction * with_target[best] / np.sqrt(lengths[best])
        basis[len(chosen)], left, lengths = direction, left - gains[best], lengths - direction**2
        chosen.append(best)
    return chosen, left


def remove_effect(values: np.ndarray, drivers: Sequence[Driver]) -> Net:
    """Take the drivers' effect out of a sensor's values, which may have NaN."""
    rows = np.flatnonzero(~np.isnan(values))
    known: slice | np.ndarray = rows if len(rows) < len(values) else slice(None)
    block, terms = block_size(len(rows)), _terms(drivers)
    table = np.column_stack([block_means(term()[known], block) for term in terms])
    chosen, slopes = _fit(block_means(standardise(values[known]), block), table)
    slopes *= tamed(values[known]).std()
    effect = np.zeros(len(values))
    for index, slope in zip(chosen, slopes, strict=True):
        effect += slope * terms[index]()
    effect -= effect[known].mean()
    centre = np.median(values[known] - effect[known])
    net, variance = np.full(len(values), np.nan), np.ones(len(values))
    net[known], variance[known] = _at_usual_load(
        values[known] - effect[known] - centre, effect[known], block
    )
    return Net(net + centre, effect, variance)


def _fit(target: np.ndarray, table: np.ndarray) -> tuple[list[int], np.ndarray]:
    """The terms that count, and their slopes, by Huber's weights."""
    inputs, effect, weights = high_pass(table), np.zeros(len(target)), np.ones(len(target))
    worth = max(_WORTH, 8 / len(target))
    for turn in range(4):
        # The running median of what is left keeps steps sharp, so they leave no trace here.
        steps = running_median(target - effect, 2 * REACH) if turn else 0.0
        output = high_pass(target - steps)
        weighted = inputs * weights[:, None]
        gram, shared = weighted.T @ weighted, weighted.T @ (output * weights)
        lengths = np.sqrt(np.where(gram.diagonal() > 1e-12, gram.diagonal(), np.inf))
        size = np.linalg.norm(output * weights) or 1.0
        chosen, _ = forward_selection(
            gram / np.outer(lengths, lengths), shared / lengths / size, worth, len(target) // 20 + 1
        )
        slopes = np.linalg.solve(gram[np.ix_(chosen, chosen)], shared[chosen])
        effect, misses = table[:, chosen] @ slopes, output - inputs[:, chosen] @ slopes
        limit = 2 * _HUBER * deviation(misses) + 1e-12
        weights = np.sqrt(limit / np.maximum(np.abs(misses), limit))
    return chosen, slopes


def _at_usual_load(left: np.ndarray, effect: np.ndarray, block: int) -> tuple[np.ndarray, ...]:
    """Wear may be a share of the load's effect, and noise may grow with it. Allow for both."""
    if not effect.any():
        return left, np.ones(len(left))
    load, reach = effect / effect.std(), min(2 * REACH * block, len(left) // 8)
    tame = tamed(left)
    slow = running_mean(tame, reach)
    centred = slow - slow.mean()
    crossed = centred * (load - running_mean(load, reach))
    share = crossed @ (tame - slow) / max(crossed @ crossed, 1e-300)
    gain = np.ones(len(left))
    if share**2 * (crossed @ crossed) > max(_WORTH, 40 / len(left)) * np.sum((tame - slow) ** 2):
        gain = np.where(1 + share * load > _FAINT, 1 + share * load, np.nan)
    net = (left - slow.mean()) / gain + slow.mean()
    moves, middle = np.abs(np.diff(left)), load[1:]
    bounds = np.quantile(middle, np.linspace(0, 1, 6))
    parts = [moves[(low <= middle) & (middle <= high)] for low, high in pairwise(bounds)]
    sizes = np.array([np.median(part[part > 0]) if (part > 0).any() else np.nan for part in parts])
    if np.isnan(sizes).all():
        return net, gain**-2
    usable = ~np.isnan(sizes)
    places = np.quantile(middle, np.linspace(0.1, 0.9, 5))[usable]
    relative = np.interp(load, places, sizes[usable] / np.median(sizes[usable]))
    return net, np.maximum(relative / gain, 0.5) ** 2
