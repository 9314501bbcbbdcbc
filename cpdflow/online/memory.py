"""The record in which a chart keeps all it knows, and the steps that every chart takes on it.

A chart's memory is one numpy record: the common fields below, then the chart's own. Compiled code
reads it by field name, and saved state is its bytes, so `update`, `update_many` and a restored
chart all run the same code on the same numbers.
"""

from typing import Any

import numba
import numpy as np

from cpdflow.core.checks import NO_READING
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.core.model.validity import CODES

QUIET, WARNING, ALARM = 0, 1, 2
FLOAT, INTEGER = "<f8", "<i8"
_CODES = np.union1d(CODES, np.array(CODES, np.float32))  # also as single precision gives them
_SMALLEST_CODE = float(np.abs(_CODES).min())

_COMMON_FIELDS = [
    ("position", INTEGER),  # updates so far
    ("skipped", INTEGER),
    ("count", INTEGER),  # usable readings since the last alarm, the current one included
    ("verdict", INTEGER),  # QUIET, WARNING or ALARM
    ("statistic", FLOAT),
    ("limit", FLOAT),
    ("change_point", INTEGER),  # of the latest alarm; -1 before the first
    ("rising", INTEGER),  # whether the latest alarm was for a move upward
]


def layout(*fields: tuple[Any, ...]) -> np.dtype:
    """The type of a memory with these fields of its own. Saved states depend on it."""
    return np.dtype([*_COMMON_FIELDS, *fields])


@compiled(inline="always")
def is_usable(reading: float) -> bool:
    """False for NaN, inf and the codes that loggers write for "no reading"."""
    if abs(reading) < _SMALLEST_CODE:
        return True
    return abs(reading) < NO_READING and not _is_code(reading)


@inlined
def _is_code(reading: float) -> bool:
    found = False
    for code in _CODES:
        found |= reading == code
    return found


@compiled(inline="always")
def admit(chart: Any, reading: float) -> bool:
    """Count a reading, and say whether to chart it. After an alarm, `count` starts again."""
    if chart.verdict == ALARM:
        chart.verdict = QUIET
        chart.statistic = 0.0
        chart.count = 0
    chart.position += 1
    usable = is_usable(reading)
    chart.count += usable
    chart.skipped += not usable
    return usable


@compiled(inline="always")
def judge(chart: Any, statistic: float, warning_share: float) -> bool:
    """Record the statistic and the verdict on it, and say whether it is an alarm."""
    chart.statistic = statistic
    chart.verdict = int(statistic > warning_share * chart.limit) + int(statistic > chart.limit)
    return statistic > chart.limit


class WatchKernel:
    """Makes a compiled `function(memory, readings)` a chart's `_watch`, compiled on first use.

    The chart then calls the machine code directly. numba's usual look at the arguments' types
    would double the time of an update, and `Chart` has already made them right.
    """

    def __init__(self, function: Any) -> None:
        self.function = function

    def __get__(self, chart: Any, owner: Any) -> Any:
        if chart is None:
            return self
        entry = self.function.compile((numba.typeof(chart._memory), numba.float64[::1]))
        owner._watch = staticmethod(entry)
        return entry
