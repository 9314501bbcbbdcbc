"""A chart of the divergence between the halves of a window."""

import numpy as np

from cpdflow.core.divergence import LEAST_WIDTH, Divergence, best_split
from cpdflow.errors import InputError
from cpdflow.online import checks
from cpdflow.online.window_chart import TABLED_WINDOW, WindowChart


class DensityRatio(WindowChart):
    """Watches for a change of any kind, by the density ratio of the halves of the latest readings.

    It uses ranks, so `arl0` holds for independent readings of any continuous distribution.

    Args:
        estimator: "rulsif", "ulsif" or "kliep". Its settings are cross-validated at every reading.
        arl0: mean number of readings between false alarms; 1,000 unless `h` is given. For a
            `window` or `mixture` of your own, a seeded simulation of 40,000 readings finds the
            limit.
        window: readings in each test, an even number. The first test comes when it is full.
        mixture: RuLSIF's α; 0.1 by default.
        h: the limit, in place of `arl0`.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `statistic` is the divergence.

    Examples:
        >>> readings = np.random.default_rng(0).normal(size=300)
        >>> readings[200:] += 6
        >>> [alarm] = DensityRatio(arl0=5000).update_many(readings)
        >>> alarm.change_point
        200

    Source:
        Liu, Yamada, Collier and Sugiyama (2013), as described in Ferraris (2019), *A review of
        different change point detection methods*.
    """

    def __init__(
        self,
        estimator: str = "rulsif",
        *,
        arl0: float | None = None,
        window: int = TABLED_WINDOW,
        mixture: float | None = None,
        h: float | None = None,
    ) -> None:
        self._divergence = Divergence(estimator, mixture)
        self.estimator, self.mixture = estimator, None if mixture is None else float(mixture)
        super().__init__(checks.whole_number("window", window, LEAST_WIDTH, 2_000), arl0, h)
        if self.window % 2:
            raise InputError(f"window must be even, so that it has two halves, not {window!r}.")
        self._find_limit(f"DensityRatio {estimator}" + ("" if mixture is None else f" {mixture}"))

    def _test(self, readings: np.ndarray) -> tuple[float, int]:
        statistic = max(self._divergence(readings[:, None]), 0.0)
        return statistic, best_split(readings) if statistic > self.limit else 0
