"""A chart as a river anomaly detector."""

import copy
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from river import base

from cpdflow.errors import InputError
from cpdflow.online.chart import Chart
from cpdflow.online.monitor import Monitor


class ChartAnomalyDetector(base.AnomalyDetector):
    """Scores a reading by the chart's statistic over its limit, so above 1 means an alarm.

    Args:
        chart: any chart. `learn_one` updates it, and `score_one` leaves it as it was.
        on: the feature to chart. Without it a `Monitor` takes them all, and any other chart needs
            there to be just one.

    Examples:
        >>> from cpdflow.online import Cusum
        >>> detector = ChartAnomalyDetector(Cusum(mean=0, std=1, h=5), on="flow")
        >>> detector.learn_one({"flow": 3.0, "pressure": 0.4})
        >>> detector.score_one({"flow": 4.0, "pressure": 0.4})
        1.2
    """

    def __init__(self, chart: Chart, *, on: Hashable | None = None) -> None:
        if not isinstance(chart, Chart):
            raise InputError(f"chart must be a chart such as online.Hawkins(), not {chart!r}.")
        self.chart = chart
        self.on = on

    def learn_one(self, x: Mapping[Any, Any]) -> None:
        self.chart.update(self._reading(x))

    def score_one(self, x: Mapping[Any, Any]) -> float:
        trial = copy.deepcopy(self.chart)
        trial.update(self._reading(x))
        return trial.statistic / trial.limit

    def _reading(self, x: Mapping[Any, Any]) -> Any:
        if isinstance(self.chart, Monitor):
            return x if self.on is None else {self.on: x.get(self.on)}
        if self.on is not None:
            return x.get(self.on)
        if len(x) > 1:
            raise InputError(
                f"{type(self.chart).__name__} charts one feature, and there are {list(x)}. "
                "Choose one with on=, or use Monitor."
            )
        return next(iter(x.values()), None)

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {"chart": Monitor()}
