"""The mean and deviation that a chart of normal readings compares with: given, or learned."""

from typing import Any

from cpdflow.core.compiled import compiled
from cpdflow.errors import InputError
from cpdflow.online import bernoulli, checks
from cpdflow.online.memory import FLOAT
from cpdflow.online.scores import normal_score

FIELDS = [
    ("std", FLOAT),  # 0 when the chart starts itself
    ("mean", FLOAT),
    ("squares", FLOAT),  # sum of squared deviations from the mean
]


def settings(mean: Any, std: Any, warm_up: Any) -> tuple[float | None, float | None, int]:
    """The `mean`, `std` and `warm_up` settings, checked."""
    if (mean is None) != (std is None):
        raise InputError("Give both mean and std, or neither for a chart that starts itself.")
    usual, least = (20, 5) if std is None else (0, 0)
    return (
        None if mean is None else checks.number("mean", mean),
        None if std is None else checks.positive("std", std),
        usual if warm_up is None else checks.whole_number("warm_up", warm_up, least),
    )


@compiled(inline="always")
def rate_of_ones(chart: Any, reading: float) -> float:
    """The chance of a 1, if a self-starting chart has seen only 0s and 1s; otherwise 0.

    Call it before `score`, which learns from the reading.
    """
    earlier = chart.count - 1.0
    if chart.std == 0 and bernoulli.is_binary(reading, earlier, chart.mean, chart.squares):
        return bernoulli.next_rate(earlier, chart.mean)
    return 0.0


@compiled(inline="always")
def score(chart: Any, reading: float) -> float:
    """The standardised reading, or Hawkins' self-starting score: judged by all those before it."""
    if chart.std > 0:
        return (reading - chart.mean) / chart.std
    if chart.count == 1:
        chart.mean, chart.squares = reading, 0.0
    share = 1 / chart.count
    error, squares = reading - chart.mean, chart.squares
    chart.mean += error * share
    chart.squares += error * error * (1 - share)
    if chart.count <= chart.warm_up:
        return 0.0
    # The error's variance is count / earlier times the noise's. Scaling both spares a division.
    earlier = chart.count - 1.0
    return normal_score(error * earlier, squares * (earlier * chart.count), earlier - 1)
