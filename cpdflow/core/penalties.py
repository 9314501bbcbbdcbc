"""Penalties: what a change must gain to be kept. All follow the scale of the data."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpdflow.core.checks import Floats, check_count, check_number
from cpdflow.core.costs.base import FittedCost
from cpdflow.errors import InputError

__all__ = [
    "Aic",
    "Bic",
    "Criterion",
    "CrossValidation",
    "Lebarbier",
    "Linear",
    "ModifiedBic",
    "Penalty",
    "SlopeHeuristic",
]

#: A search's change points for 0, 1, 2... changes, on a fitted cost.
PathOf = Callable[[FittedCost], list[list[int]]]

# This share of the noise per change settles a tie, which rounding would otherwise do.
_TIE = 1e-4


class Penalty:
    """The same price for every change. For your own, define `per_change`.

    Give one to a search as its `penalty`.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> class Tenfold(Penalty):
        ...     def per_change(self, fitted):
        ...         return 10 * fitted.scale.unit
        >>> Pelt(penalty=Tenfold()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]
    """

    def per_change(self, fitted: FittedCost) -> float:
        """What a change must gain to be kept.

        Args:
            fitted: the search's cost on the signal. Its `scale` tells the size of the noise.

        Returns:
            The price, in the cost's own units.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class Linear(Penalty):
    """A fixed price in the cost's own units: the same as giving a search the number.

    Args:
        value: the price of one change, from 0 up.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=Linear(10.0)).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, penalty 1.
    """

    value: float

    def __post_init__(self) -> None:
        check_number("penalty", self.value)

    def per_change(self, fitted: FittedCost) -> float:
        return float(self.value)


@dataclass(frozen=True)
class Aic(Penalty):
    """2 (p + 1) σ², for p parameters in a segment. It finds far too many changes.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=Aic()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, penalty 4. Here a change's position counts as a parameter.
    """

    def per_change(self, fitted: FittedCost) -> float:
        return 2 * (fitted.scale.parameters + 1) * fitted.scale.unit


@dataclass(frozen=True, kw_only=True)
class Bic(Penalty):
    """`factor` (p + `position_weight`) σ² ln n, for p parameters in a segment.

    Schwarz's criterion counts the change's position as one parameter. The default penalty counts it
    as two, which keeps short signals of pure noise silent.

    Args:
        factor: above 1 finds fewer changes, below 1 more.
        position_weight: how many parameters a change's position counts as.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=Bic(factor=2)).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, penalties 2 and 3.
    """

    factor: float = 1.0
    position_weight: float = 1.0

    def __post_init__(self) -> None:
        check_number("factor", self.factor, positive=True)
        check_number("position_weight", self.position_weight)

    def per_change(self, fitted: FittedCost) -> float:
        parameters = fitted.scale.parameters + self.position_weight
        return self.factor * parameters * fitted.scale.unit * math.log(max(len(fitted), 2))


@dataclass(frozen=True, kw_only=True)
class Criterion(Penalty):
    """A rule that picks among the best segmentations with 0 to `max_changes` changes.

    For your own, define `scores`.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> class HalfExplained(Criterion):
        ...     def scores(self, fitted, path_of):
        ...         totals = np.array([fitted.total(points) for points in path_of(fitted)])
        ...         return 1.0 * (totals > totals[0] / 2)
        >>> Pelt(penalty=HalfExplained()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 6.3.
    """

    max_changes: int | None = None

    def __post_init__(self) -> None:
        check_count("max_changes", self.max_changes, optional=True)

    def per_change(self, fitted: FittedCost) -> float:
        raise InputError(
            f"{type(self).__name__} sets no price per change, which this search needs: "
            "give a number or Bic(), or use Pelt, Dynp or BinSeg"
        )

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        """Judge the search's best segmentations.

        Args:
            fitted: the search's cost on the signal.
            path_of: gives the change points for 0, 1, 2... changes, on a fitted cost.

        Returns:
            A score for each number of changes from 0 up. The first of the lowest wins.
        """
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class ModifiedBic(Criterion):
    """σ² ((p + 2) K ln n + p Σ ln(m / n)), for K changes and segments of m readings.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=ModifiedBic()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, penalty 6.
    """

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        n, scale, price = len(fitted), fitted.scale, DEFAULT.per_change(fitted)
        return np.array(
            [
                fitted.total(points)
                + price * len(points)
                + scale.unit * scale.parameters * np.log(np.diff([0, *points, n]) / n).sum()
                for points in path_of(fitted)
            ]
        )


@dataclass(frozen=True, kw_only=True)
class Lebarbier(Criterion):
    """σ² D (2 ln(n / D) + 5 p), for D segments.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=Lebarbier()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, penalty 7, whose ln(D / n) would reward changes.
    """

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        totals, shape = _totals_and_shape(fitted, path_of)
        return totals + fitted.scale.unit * shape


@dataclass(frozen=True, kw_only=True)
class SlopeHeuristic(Criterion):
    """Lebarbier's shape, scaled by twice the rate at which surplus changes lower the cost.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=SlopeHeuristic()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        The idea is named by Truong, Oudre and Vayatis (2020), *Selective review of offline change
        point detection methods*, section 6.1. The definition is cpdflow's own.
    """

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        totals, shape = _totals_and_shape(fitted, path_of)
        surplus = slice(len(totals) // 2, None)
        if len(totals) < 8:  # too few changes fit to show a slope
            return totals + fitted.scale.unit * shape
        slope = -np.polyfit(shape[surplus], totals[surplus], 1)[0]
        return totals + max(2 * slope, _TIE * fitted.scale.unit) * shape


@dataclass(frozen=True, kw_only=True)
class CrossValidation(Criterion):
    """Cut and fit on the even readings, take the loss on the odd ones, and the other way round.

    The loss on B of a fit to A is taken as 2 C(A and B) - 2 C(A) - C(B). That is exact for `L2`,
    and right to second order for a likelihood.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=CrossValidation()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        The idea is named by Truong, Oudre and Vayatis (2020), *Selective review of offline change
        point detection methods*, section 6.1. The definition is cpdflow's own.
    """

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        end = len(fitted) // 2 * 2
        if end < 4 * fitted.cost.min_size:
            return np.zeros(1)
        both, even, odd = (
            fitted.cost.for_rows(rows).fit(fitted.signal[rows])
            for rows in (slice(end), slice(0, end, 2), slice(1, end, 2))
        )
        losses = [
            [
                2 * both.total([2 * point for point in points])
                - 2 * training.total(points)
                - held_out.total(points)
                + _TIE * fitted.scale.unit * len(points)
                for points in path_of(training)
            ]
            for training, held_out in ((even, odd), (odd, even))
        ]
        return np.array([sum(pair) for pair in zip(*losses, strict=False)])


def _totals_and_shape(fitted: FittedCost, path_of: PathOf) -> tuple[Floats, Floats]:
    totals = np.array([fitted.total(points) for points in path_of(fitted)])
    segments = np.arange(1, len(totals) + 1)
    return totals, segments * (2 * np.log(len(fitted) / segments) + 5 * fitted.scale.parameters)


DEFAULT = Bic(position_weight=2.0)


def per_change(penalty: float | Penalty | None, fitted: FittedCost) -> float:
    """The price of one change for a search's `penalty` setting."""
    penalty = DEFAULT if penalty is None else penalty
    if isinstance(penalty, Penalty):
        price = penalty.per_change(fitted)
        check_number(f"the price from {type(penalty).__name__}", price)
        return float(price)
    return float(penalty)
