"""Wear without noise, whose services and due dates are known exactly."""

import numpy as np
import pandas as pd

from cpdflow.condition import Component, Survey
from cpdflow.events import Detection, Event, SensorChange

START = pd.Timestamp("2020-01-01")


def day(number):
    return START + pd.Timedelta(days=number)


def sawtooth(lengths, seen, *, power=1.0, fresh=None, timed=True, pace=None, **settings):
    """Flow falls from `fresh` or 100 to 90 in each length. The last is cut off after `seen`.

    With a `pace` for each run, it falls by that much a day instead.
    """
    runs = [
        top - (top - 90) * (np.arange(length) / length) ** power
        for top, length in zip(fresh or [100] * len(lengths), lengths, strict=True)
    ]
    if pace:
        runs = [100 - each * np.arange(n) for each, n in zip(pace, lengths, strict=True)]
    rows = np.cumsum(lengths)[:-1].tolist()
    flow = np.concatenate(runs)[: sum(lengths[:-1]) + seen]
    index = pd.date_range(START, periods=len(flow)) if timed else pd.RangeIndex(len(flow))
    frame, times = pd.DataFrame({"flow": flow}, index), index.tolist()
    changes = {row: (SensorChange("flow", flow[row - 1], flow[row], 20),) for row in rows}
    events = [Event(n, *[times[n]] * 3, "step", True, 0, changes[n], None, "flow") for n in rows]
    survey = Survey({"flow": "wear"}, {}, (Component("flow", ("flow",), {"flow": "high"}),))
    return Detection(events, frame, frame, settings, indicators=frame, survey=survey)
