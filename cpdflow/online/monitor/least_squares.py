"""Fits one sensor's model to its history, by weighted least squares."""

from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.model.relations import tamed
from cpdflow.core.model.robust import deviation, running_median
from cpdflow.core.model.tails import OUTLIER
from cpdflow.online.monitor import covariates, harmonics, terms
from cpdflow.online.monitor.model import SPANS, TERMS

_BINS, _ROWS_FOR_A_BIN = 7, 60  # of the fit, in each of which the noise is measured
_ROWS_FOR_A_TERM = 6
_ROWS_FOR_A_BEND = 300  # the level may wander this slowly with no effect on the fit
_WEAKEST_TERM = 0.005
_KNOWN = 5  # readings that make a state or a range of load known
_GAP = 0.3  # in a load's range, in its deviations
_MOST_CHANGES = 30


class FitProblem(NamedTuple):
    """One sensor's history, and what may explain it. Only the `rows` count."""

    values: np.ndarray
    positions: np.ndarray
    parents: np.ndarray  # a column for each
    rows: np.ndarray
    changes: np.ndarray  # as places in `rows`
    floor: float  # the least deviation of the noise


def fit(model: Any, problem: FitProblem, period: float | None) -> None:
    """Fill in a model that has only its states and parents."""
    values, positions = problem.values[problem.rows], problem.positions[problem.rows]
    if not (model["inputs"] or model["is_switch"]):
        waves = harmonics.find_waves(values, positions, period)
        if len(waves):
            cycle = harmonics.evaluate(waves, positions)
            _weights(model, cycle, values - cycle, problem.floor)
    else:
        solve = _fit_parents if model["inputs"] else _fit_states
        waves = harmonics.find_waves(solve(model, problem, values), positions, period)
        if len(waves):
            solve(model, problem, values - harmonics.evaluate(waves, positions))
    model["harmonics"], model["waves"][: len(waves)] = len(waves), waves


def _fit_states(model: Any, problem: FitProblem, values: np.ndarray) -> np.ndarray:
    """Set each state's level, offset and noise, and return what they leave."""
    levels, raw = model["levels"][: model["states"]], problem.values[problem.rows]
    states = np.abs(raw[:, None] - levels).argmin(axis=1)
    counts = np.bincount(states, minlength=len(levels))
    known = np.flatnonzero(counts >= min(_KNOWN, counts.max()))
    levels[known] = [np.median(raw[states == state][-100:]) for state in known]
    left, design = values - levels[states], (states[:, None] == known[1:]).astype(np.float64)
    both, weights = np.hstack([design, _slow(len(values), problem.changes)]), np.ones(len(values))
    for _ in range(2):
        found = _least_squares(both * weights[:, None], left * weights)
        residuals = left - both @ found
        weights = 1 / np.maximum(
            np.abs(residuals), OUTLIER * max(deviation(residuals), problem.floor)
        )
        weights /= weights.max()
    model["offsets"] = np.nan
    model["offsets"][known] = levels[known] + np.append(0, found[: len(known) - 1])
    known = known[np.argsort(model["offsets"][known])]
    noises = np.array([max(deviation(residuals[states == each]), problem.floor) for each in known])
    _set_knots(model, model["offsets"][known], np.where(counts[known] < 30, noises.max(), noises))
    return left - design @ found[: len(known) - 1]


def _fit_parents(model: Any, problem: FitProblem, values: np.ndarray) -> np.ndarray:
    """Choose the terms, set their coefficients and the noise, and return what they leave."""
    inputs = _standardise(model, problem.parents, problem.rows)
    table, count = terms.full(inputs[problem.rows]), inputs.shape[1]
    candidates, slow = (
        terms.design(table, inputs)[problem.rows],
        _slow(len(values), problem.changes),
    )
    centred, weights = values - values.mean(), np.ones(len(values))
    quick = covariates.quick_part(np.column_stack([candidates, tamed(centred)]), problem.changes)
    most = min(TERMS, max(len(values) // _ROWS_FOR_A_TERM, count))
    worth = max(_WEAKEST_TERM, 14 / len(values))
    for _ in range(2):
        weighted = quick * (weights / weights.max())[:, None]
        weighted -= weighted[:, :count] @ _least_squares(weighted[:, :count], weighted)
        weighted[:, -1] /= np.linalg.norm(weighted[:, -1]) or 1.0
        further = covariates.select(weighted[:, count:], worth, most - count)
        chosen = [*range(count), *(count + each for each in further)]
        both = np.hstack([candidates[:, chosen], slow])
        found = _least_squares(both * weights[:, None], centred * weights)
        fitted = candidates[:, chosen] @ found[: len(chosen)]
        weights = _weights(model, fitted, centred - both @ found, problem.floor)
    model["terms"], model["table"][: len(chosen)] = len(chosen), table[chosen]
    steps = found[len(found) - len(problem.changes[-_MOST_CHANGES:]) :]
    return values - _estimate(
        model, problem, candidates[:, chosen], centred, fitted, steps, weights
    )


def _estimate(
    model: Any,
    problem: FitProblem,
    design: np.ndarray,
    values: np.ndarray,
    fitted: np.ndarray,
    steps: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """Set the coefficients and their covariance, and return the fit.

    A change may have been one of gain as well as of level. Until the sensor has been seen at other
    loads since, that leaves the fit in doubt there.
    """
    count, slow = design.shape[1], _slow(len(values), problem.changes)
    start = min(problem.changes[-1], len(values) - 1) if len(steps) else 0
    means = np.average(design[start:], axis=0, weights=weights[start:] ** 2)
    swing = (fitted - np.average(fitted[start:], weights=weights[start:] ** 2)) / (
        fitted.std() or 1
    )
    gains = slow[:, slow.shape[1] - len(steps) :] * swing[:, None] * np.abs(steps) / 2
    both = np.hstack([design - means, gains, slow])
    weighted = both * weights[:, None]
    products = _regular(weighted.T @ weighted)
    with_prior = np.arange(count, count + len(steps))
    products[with_prior, with_prior] += 1.0
    scales = np.sqrt(products.diagonal())
    inverse = np.linalg.inv(products / np.outer(scales, scales))
    found = inverse @ (weighted.T @ (values * weights) / scales) / scales
    information = np.linalg.inv(inverse[:count, :count])
    root = np.linalg.inv(np.linalg.cholesky(_regular(information + information.T) / 2))
    model["root"][: count * (count + 1) // 2] = (root / scales[:count])[np.tril_indices(count)]
    model["means"][:count], model["coefficients"][:count] = means, found[:count]
    fitted = both[:, :count] @ found[:count]
    _weights(model, fitted, values - both @ found, problem.floor)
    factors = model["table"][:count, terms.FIRST : terms.THIRD + 1]
    for index in range(model["inputs"]):
        effect = np.std(design @ (found[:count] * (factors == index).any(axis=1)))
        model["effects"][index] = max(effect, model["noise"] / 4)
    return fitted


def _slow(count: int, changes: np.ndarray) -> np.ndarray:
    """Regressors for the level: a broken line, and then what came before each change."""
    rows, pieces = np.arange(count)[:, None], max(count // _ROWS_FOR_A_BEND, 1)
    line = np.maximum(1 - np.abs(rows * pieces / (count - 1) - np.arange(pieces + 1)), 0)
    return np.hstack([line, rows < changes[-_MOST_CHANGES:]])


def _standardise(model: Any, parents: np.ndarray, rows: np.ndarray) -> np.ndarray:
    inputs = np.empty_like(parents)
    for index, values in enumerate(parents.T):
        ordered = np.sort(values[rows])
        few = max(len(rows) // 200, 1)  # a few readings make no range known
        ordered = ordered[few:-few]
        centre = model["centres"][index] = ordered.mean()
        scale = model["scales"][index] = max(ordered.std(), 1e-9 * abs(centre), 1e-30)
        ordered = (ordered - centre) / scale
        gaps = ordered[_KNOWN:] - ordered[:-_KNOWN]
        edges = np.flatnonzero(np.diff(gaps > _GAP, prepend=False, append=False)).reshape(-1, 2)
        edges = edges[np.sort(np.argsort([-gaps[a:b].max() for a, b in edges])[: SPANS - 1])]
        lows = np.append(ordered[0], ordered[edges[:, 1]])
        highs = np.append(ordered[np.minimum(edges[:, 0] + _KNOWN - 1, edges[:, 1])], ordered[-1])
        model["spans"][index] = lows[-1], highs[-1]
        model["spans"][index, : len(lows)] = np.column_stack([lows, highs])
        low, high = ordered[0], ordered[-1]
        inputs[:, index] = np.clip((values - centre) / scale, 2 * low - high, 2 * high - low)
    return inputs


def _least_squares(design: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.linalg.solve(_regular(design.T @ design), design.T @ values)


def _regular(products: np.ndarray) -> np.ndarray:
    """With a ridge that only a term which never varies can feel."""
    return products + np.diag(1e-9 * products.diagonal() + (1e-12 * products.trace() or 1.0))


def _weights(model: Any, fitted: np.ndarray, residuals: np.ndarray, floor: float) -> np.ndarray:
    """One over the noise at each row, and less for an outlier. Sets the model's noise."""
    count = min(max(len(fitted) // _ROWS_FOR_A_BIN, 1), _BINS)
    quick = np.abs(residuals - running_median(residuals, 25))
    bins = np.array_split(np.argsort(fitted, kind="stable"), count)
    fits, first = np.unique([fitted[each[len(each) // 2]] for each in bins], return_index=True)
    noises = np.array([deviation(np.append(quick[bins[i]], -quick[bins[i]])) for i in first])
    noises = np.maximum(noises, max(floor, noises.max() / 50))
    if noises.max() < 1.5 * noises.min():
        fits, noises = fits[:1], noises.mean(keepdims=True)
    elif fitted.max() > fits[-1]:  # noise that grows with the reading goes on growing
        growth = max(noises[-1] - noises[0], 0) / (fits[-1] - fits[0])
        noises = np.append(noises, noises[-1] + growth * (fitted.max() - fits[-1]))
        fits = np.append(fits, fitted.max())
    _set_knots(model, fits, noises)
    usual = np.interp(fitted, fits, noises)
    usual *= max(deviation(residuals / usual), 1.0)
    return 1 / np.maximum(usual, np.abs(residuals) / OUTLIER)


def _set_knots(model: Any, fits: np.ndarray, noises: np.ndarray) -> None:
    model["knots"], model["noise"] = len(fits), np.median(noises)
    model["knot_fits"][: len(fits)] = fits
    model["knot_noises"][: len(fits)] = noises / model["noise"]
