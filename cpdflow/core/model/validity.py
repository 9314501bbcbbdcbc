"""What counts as a reading: not a logger's code for "no reading", nor a stuck sensor's repeats.

Each function takes one sensor's readings, with none missing, and marks those that do not count.
"""

import numpy as np

from cpdflow.core.checks import NO_READING
from cpdflow.core.model.robust import deviation, runs, short_term_noise

#: What loggers and historians write for "no reading".
CODES = (
    *(-999999, -99999, -32768, -32767, -9999.99, -9999.9, -9999, -999.99, -999.9, -999.25, -999),
    *(9999, 9999.9, 32767, 65535, 99999, 999999, -(2**31), 2**31 - 1, 2**32 - 1),
)


def find_codes(values: np.ndarray) -> np.ndarray:
    """The usual "no reading" codes, where the true readings do not come near them."""
    marked = np.abs(values) >= NO_READING
    marked &= len(np.unique(values[marked])) <= 3  # else they are readings in a very small unit
    marked |= _absurd(values, marked)
    coded = (np.abs(values) >= 999) & (np.abs(values) < 1e10)
    coded[coded] = np.isin(values[coded].astype(np.float32), np.array(CODES, dtype=np.float32))
    if not coded.any():
        return marked
    others = values[~marked & ~coded]
    if len(others) == 0:
        return marked | coded
    near = 5 * short_term_noise(others)
    for code in np.unique(values[coded]):
        if np.abs(others - code).min() > near:
            marked |= values == code
    return marked


def _absurd(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The highest or lowest value, if it lies many thousand times the others' range from them."""
    marked = np.zeros(len(values), dtype=bool)
    rest = values[~known]
    for extreme in (rest.min(), rest.max()) if len(rest) else ():
        others = rest[rest != extreme]
        if len(others) > len(rest) / 2 and abs(extreme - others[0]) > 1e5 * np.ptp(others) > 0:
            marked |= values == extreme
    return marked


def find_stuck(values: np.ndarray) -> np.ndarray:
    """Runs of one value, far longer than a sensor that usually changes would hold it by chance.

    A sensor that drops to a constant well outside its working range is not stuck: that is a stop.
    """
    marked = np.zeros(len(values), dtype=bool)
    same = np.diff(values) == 0
    repeats = runs(same)
    long = repeats[np.diff(repeats).ravel() >= 7]
    live = len(same) - np.diff(long).sum()
    if len(long) == 0 or live < max(20, 10 * len(long)):
        return marked
    chance = (same.sum() - np.diff(long).sum() + 1) / live
    if chance > 0.5:
        return marked
    noise = deviation(np.diff(values)[~same])
    for start, end in long:
        entry = abs(values[start] - values[max(start - 1, 0)])
        if chance ** (end - start) * live < 1e-3 and entry < 10 * noise:
            marked[start + 1 : end + 1] = True
    return marked
