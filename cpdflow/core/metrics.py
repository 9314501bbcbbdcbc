"""Scores for change points against true ones, and for alarms.

Change points are given as a search returns them: the start of each segment but the first. Every
score is defined when either side is empty.
"""

import math
from collections.abc import Iterable

import numpy as np

from cpdflow.core.checks import Floats, as_signal, check_count, check_number
from cpdflow.errors import InputError

__all__ = [
    "annotation_error",
    "covering",
    "delays",
    "f1",
    "false_alarm_rate",
    "hausdorff",
    "matches",
    "mean_delay",
    "mean_distance",
    "precision",
    "rand_index",
    "recall",
    "run_length",
]

Points = Iterable[float]


def matches(true: Points, found: Points, *, margin: float = 5) -> list[tuple[float, float]]:
    """Pair as many true and found changes as there can be, each in one pair at most.

    Args:
        true: the true change points.
        found: the change points that a search found.
        margin: how many readings apart a true and a found change may be, and still match.

    Returns:
        The (true, found) pairs, in order.

    Examples:
        >>> matches([100, 200], [98, 101, 300, 400])
        [(100.0, 98.0)]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.4. Here matches are one to one, and include the margin.
    """
    check_number("margin", margin)
    candidates, pairs, index = _points(found, "found").tolist(), [], 0
    for point in _points(true, "true").tolist():
        while index < len(candidates) and point - candidates[index] > margin:
            index += 1
        if index < len(candidates) and candidates[index] - point <= margin:
            pairs.append((point, candidates[index]))
            index += 1
    return pairs


def precision(true: Points, found: Points, *, margin: float = 5) -> float:
    """The share of found changes that match a true one.

    Args:
        true: the true change points.
        found: the change points that a search found.
        margin: how many readings apart a true and a found change may be, and still match.

    Returns:
        From 0 to 1, the best; 1 if none was found.

    Examples:
        >>> precision([100, 200], [98, 101, 300, 400])
        0.25

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.4.
    """
    found = _points(found, "found")
    matched = len(matches(true, found, margin=margin))
    return matched / len(found) if len(found) else 1.0


def recall(true: Points, found: Points, *, margin: float = 5) -> float:
    """The share of true changes that match a found one.

    Args:
        true: the true change points.
        found: the change points that a search found.
        margin: how many readings apart a true and a found change may be, and still match.

    Returns:
        From 0 to 1, the best; 1 if there is no true change.

    Examples:
        >>> recall([100, 200], [98, 101, 300, 400])
        0.5

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.4.
    """
    true = _points(true, "true")
    matched = len(matches(true, found, margin=margin))
    return matched / len(true) if len(true) else 1.0


def f1(true: Points, found: Points, *, margin: float = 5) -> float:
    """The harmonic mean of precision and recall.

    Args:
        true: the true change points.
        found: the change points that a search found.
        margin: how many readings apart a true and a found change may be, and still match.

    Returns:
        From 0 to 1, the best; 1 if both sides are empty.

    Examples:
        >>> f1([100, 200], [98, 101, 300])
        0.4

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.4.
    """
    true, found = _points(true, "true"), _points(found, "found")
    matched, count = len(matches(true, found, margin=margin)), len(true) + len(found)
    return 2 * matched / count if count else 1.0


def annotation_error(true: Points, found: Points) -> int:
    """The difference between the numbers of changes.

    Args:
        true: the true change points.
        found: the change points that a search found.

    Returns:
        A count from 0, the best, whichever side has more.

    Examples:
        >>> annotation_error([100, 200], [98, 101, 300, 400])
        2

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.1.
    """
    return abs(len(_points(true, "true")) - len(_points(found, "found")))


def hausdorff(true: Points, found: Points) -> float:
    """The furthest that a change is from the other side's nearest.

    Args:
        true: the true change points.
        found: the change points that a search found.

    Returns:
        A distance in readings; inf if just one side is empty.

    Examples:
        >>> hausdorff([100, 200], [98, 230])
        30.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.2.
    """
    true, found = _points(true, "true"), _points(found, "found")
    distances = np.append(_distances(true, found), _distances(found, true))
    return float(distances.max(initial=0.0))


def mean_distance(true: Points, found: Points) -> float:
    """The mean distance from a found change to the nearest true one.

    Args:
        true: the true change points.
        found: the change points that a search found.

    Returns:
        A distance in readings; inf if just one side is empty.

    Examples:
        >>> mean_distance([100, 200], [98, 230])
        16.0

    References:
        Serre, Chételat and Lodi (2021), *Change Point Detection by Cross-Entropy Maximization*,
        section 6.1. Swap the arguments for their measure, which starts from the true changes.
    """
    true, found = _points(true, "true"), _points(found, "found")
    if len(found) == 0:
        return math.inf if len(true) else 0.0
    return float(_distances(found, true).mean())


def rand_index(true: Points, found: Points, n: int) -> float:
    """The share of pairs of readings that both sides put together, or both apart.

    Args:
        true: the true change points.
        found: the change points that a search found.
        n: the number of readings.

    Returns:
        From 0 to 1, the best.

    Examples:
        >>> rand_index([2], [3], 4)
        0.5

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 3.2.3.
    """
    true, found = _bounds(true, n, "true"), _bounds(found, n, "found")
    true_pairs, found_pairs, shared_pairs = (
        float((np.diff(bounds) ** 2).sum()) for bounds in (true, found, np.union1d(true, found))
    )
    return 1 - (true_pairs + found_pairs - 2 * shared_pairs) / max(int(n) * (int(n) - 1), 1)


def covering(true: Points, found: Points, n: int) -> float:
    """The mean over the readings of their true segment's best Jaccard overlap with a found one.

    Args:
        true: the true change points.
        found: the change points that a search found.
        n: the number of readings.

    Returns:
        From 0 to 1, the best.

    Examples:
        >>> covering([50], [], 100)
        0.5

    References:
        Van den Burg (2020), `covering` in the Turing Change Point Detection Benchmark (TCPDBench).
    """
    true, found = _bounds(true, n, "true"), _bounds(found, n, "found")
    pieces = np.union1d(true, found)
    in_true, in_found = (np.searchsorted(side, pieces[:-1], "right") - 1 for side in (true, found))
    shared = np.diff(pieces)
    overlaps = shared / (np.diff(true)[in_true] + np.diff(found)[in_found] - shared)
    best = np.zeros(len(true) - 1)
    np.maximum.at(best, in_true, overlaps)
    return float(best @ np.diff(true) / n)


def run_length(alarms: Points, n: int) -> float:
    """The mean run between false alarms, in readings with no change.

    Args:
        alarms: the position of each alarm.
        n: the number of readings.

    Returns:
        The readings per alarm; inf if there is no alarm.

    Examples:
        >>> run_length([40, 700], 1000)
        500.0

    References:
        Ferraris (2019), *A review of different change point detection methods*, section 1.3. Here
        it is measured on a record.
    """
    count = len(_within(alarms, n, "alarms"))
    return n / count if count else math.inf


def delays(true: Points, alarms: Points, *, horizon: float | None = None) -> list[float]:
    """For each true change, the readings until its first alarm.

    An alarm counts for the latest change at or before it.

    Args:
        true: the true change points.
        alarms: the position of each alarm.
        horizon: the most readings from a change to an alarm that counts for it; by default any.

    Returns:
        A delay for each true change, in order; inf if it was missed.

    Examples:
        >>> delays([100, 200], [40, 103, 150])
        [3.0, inf]

    References:
        Ferraris (2019), *A review of different change point detection methods*, section 1.3. Here
        it is measured on a record.
    """
    check_number("horizon", horizon, optional=True)
    true, alarms = _points(true, "true"), np.append(_points(alarms, "alarms"), math.inf)
    first = alarms[np.searchsorted(alarms, true)]
    in_time = first < np.append(true[1:], math.inf)
    if horizon is not None:
        in_time &= first - true <= horizon
    return np.where(in_time, first - true, math.inf).tolist()


def mean_delay(true: Points, alarms: Points, *, horizon: float | None = None) -> float:
    """The mean delay of the changes that were caught.

    Args:
        true: the true change points.
        alarms: the position of each alarm.
        horizon: the most readings from a change to an alarm that counts for it; by default any.

    Returns:
        A number of readings; inf if all changes were missed, and 0 if there is none.

    Examples:
        >>> mean_delay([100, 200], [103, 207])
        5.0

    References:
        Ferraris (2019), *A review of different change point detection methods*, section 1.3. Here
        it is measured on a record.
    """
    waits = delays(true, alarms, horizon=horizon)
    caught = [wait for wait in waits if wait < math.inf]
    if not caught:
        return math.inf if waits else 0.0
    return sum(caught) / len(caught)


def false_alarm_rate(
    true: Points, alarms: Points, n: int, *, horizon: float | None = None
) -> float:
    """How often an alarm comes that is not the first for a true change.

    Args:
        true: the true change points.
        alarms: the position of each alarm.
        n: the number of readings.
        horizon: the most readings from a change to an alarm that counts for it; by default any.

    Returns:
        Such alarms per reading.

    Examples:
        >>> false_alarm_rate([100, 200], [40, 103, 150], 1000)
        0.002

    References:
        Ferraris (2019), *A review of different change point detection methods*, section 1.3. Here
        it is measured on a record.
    """
    alarms = _within(alarms, n, "alarms")
    caught = sum(wait < math.inf for wait in delays(true, alarms, horizon=horizon))
    return (len(alarms) - caught) / n


def _points(points: Points, name: str) -> Floats:
    if not isinstance(points, Iterable):
        raise InputError(f"{name} must be a list of positions, such as result.change_points")
    listed = list(points)
    if not listed:
        return np.empty(0)
    values = as_signal(listed, name)
    if np.asarray(listed).dtype == bool:
        raise InputError(f"{name} must hold positions, not a mask: use numpy.flatnonzero on it")
    if values.shape[1] > 1:
        raise InputError(f"{name} must be a flat list of positions")
    return np.unique(values)


def _within(points: Points, n: int, name: str) -> Floats:
    check_count("n", n, least=1)
    values = _points(points, name)
    if len(values) and not 0 <= values[0] <= values[-1] <= n:
        raise InputError(f"{name} has positions outside the {n} readings: check n")
    return values


def _bounds(points: Points, n: int, name: str) -> Floats:
    return np.union1d(_within(points, n, name), [0, n])


def _distances(points: Floats, others: Floats) -> Floats:
    """From each of `points` to the nearest of `others`."""
    fenced = np.concatenate([[-math.inf], others, [math.inf]])
    after = np.searchsorted(fenced, points)
    return np.minimum(fenced[after] - points, points - fenced[after - 1])
