"""A bad setting is refused by name when it is given, and not deep inside a search."""

import dataclasses

import numpy as np
import pytest

from cpdflow import InputError, offline
from cpdflow.core import costs, metrics, penalties
from tests.offline.signals import step

EXPORTS = [getattr(each, name) for each in (costs, penalties, offline) for name in each.__all__]
CONFIGURED = costs.Cost | penalties.Penalty | offline.Search | offline.VarModel
REQUIRED = [
    (kind, field.name)
    for kind in EXPORTS
    if dataclasses.is_dataclass(kind) and issubclass(kind, CONFIGURED)
    for field in dataclasses.fields(kind)
    if field.default is not None and field.name != "min_size"
]


@pytest.mark.parametrize(("kind", "setting"), REQUIRED)
def test_none_is_refused_where_it_is_not_the_default(kind, setting):
    with pytest.raises(InputError, match=r"must .*not None"):
        kind(**{setting: None})


class Negative(penalties.Penalty):
    def per_change(self, fitted):
        return -1.0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: costs.Regression(intercept=2), "intercept must be True or False"),
        (lambda: costs.Likelihood(fixed={"scale": -1}), "fixed scale must"),
        (lambda: costs.Likelihood("poisson", bounds={"mu": 3}), "bounds must"),
        (lambda: offline.Pelt(penalty=Negative()).segment(step()), "price from Negative"),
        (lambda: offline.Dynp(n_changes=1).best(step(), None), "count must"),
        (lambda: offline.learn_penalty([step()], [100]), "one list of change points for each"),
        (lambda: metrics.f1([1], [2], margin=None), "margin must"),
        (lambda: metrics.covering([1], [2], None), "n must"),
        (lambda: metrics.f1(np.arange(9) == 5, [5]), "not a mask"),
    ],
)
def test_a_bad_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("n", [3, 6000])
@pytest.mark.parametrize("size", [np.nan, np.inf, 1e300, 2e100, 5e-101, 1e-300])
def test_an_extreme_reading_is_refused_in_a_signal_of_any_length(n, size):
    with pytest.raises(InputError, match="position 1"):
        costs.L2().fit(np.pad([-size], (1, n - 2)))
