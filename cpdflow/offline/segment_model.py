"""What `Otawa` asks of a model of one segment."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.errors import InputError


class SegmentModel(ABC):
    """A statistical model of a segment. For your own, define `fit` and `log_densities`.

    Examples:
        >>> class Laplace(SegmentModel):
        ...     def fit(self, segment):
        ...         return np.median(segment, axis=0)
        ...     def log_densities(self, fitted, readings):
        ...         return -(np.abs(readings - fitted) + np.log(2)).sum(axis=1)
        >>> from cpdflow.offline import Otawa
        >>> Otawa(Laplace(), grid=5).segment([0, 1] * 20 + [6, 7] * 20).change_points
        [40]
    """

    #: The fewest readings that `fit` needs.
    min_size: int = 2

    @abstractmethod
    def fit(self, segment: Floats) -> Any:
        """The parameters that suit `segment`, an array of shape (readings, sensors)."""

    @abstractmethod
    def log_densities(self, fitted: Any, readings: Floats) -> Floats:
        """The log density of each of `readings`, given those before it."""

    def parameters(self, fitted: Any) -> int:
        """How many parameters BIC charges for. Unless overridden, the size of `fitted`."""
        parts = fitted if isinstance(fitted, tuple | list) else [fitted]
        return sum(np.size(part) for part in parts)

    def on(self, signal: Floats, positions: Positions) -> "ModelledSignal":
        """This model on a signal that may be cut at `positions`."""
        frozen = signal.view()
        frozen.flags.writeable = False
        return ModelledSignal(self, frozen, positions)


@dataclass(frozen=True, eq=False)
class ModelledSignal:
    """A model on one signal. A subclass may answer `best_starts` in a quicker way."""

    model: SegmentModel
    rows: Floats
    positions: Positions

    def fit(self, start: int, end: int) -> Any:
        return self.model.fit(self.rows[start:end])

    def likeliest_fit(self, start: int, end: int) -> Any:
        """The fit that BIC judges. It differs from `fit` where that one is shrunk."""
        return self.fit(start, end)

    def log_densities(self, fitted: Any, start: int, end: int) -> Floats:
        densities = np.asarray(self.model.log_densities(fitted, self.rows[start:end]), np.float64)
        if densities.shape != (end - start,) or not np.isfinite(densities).all():
            raise InputError(
                f"{type(self.model).__name__}.log_densities must give one finite number for each "
                f"of the readings [{start}, {end}): sum over the sensors, and floor any variance"
            )
        return densities

    def log_likelihood(self, fitted: Any, start: int, end: int) -> float:
        return float(self.log_densities(fitted, start, end).sum())

    def log_likelihoods(self, fitted: Any, start: int, end: int) -> Floats:
        """For each reading in [start, end), the log-likelihood of a segment from there to `end`."""
        return np.cumsum(self.log_densities(fitted, start, end)[::-1])[::-1]

    def best_starts(self, totals: Floats, split: int, first_end: int) -> tuple[Floats, Positions]:
        """The least of a start's total plus the mean log density after a split, under its model.

        `totals` has a row for each of the first positions, and a column for each penalty. The least
        and its start have a row for each position from index `first_end` on. `split` is an index.
        """
        middle, n = self.positions[split], len(self.rows)
        lengths = self.positions[first_end:] - middle
        shape = (len(lengths), totals.shape[1])
        least, winners = np.full(shape, np.inf), np.zeros(shape, np.int64)
        for start, before in enumerate(totals):
            sums = self.log_densities(self.fit(self.positions[start], middle), middle, n).cumsum()
            values = before + (sums[lengths - 1] / lengths)[:, None]
            np.putmask(winners, values < least, start)
            np.minimum(least, values, out=least)
        return least, winners
