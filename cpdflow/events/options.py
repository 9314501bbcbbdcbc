"""The settings of `detect`. Each is optional, and overrides one automatic choice."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from numbers import Integral, Real
from typing import Any, Literal

import numpy as np
import pandas as pd

from cpdflow.errors import InputError


@dataclass(frozen=True)
class Options:
    """The checked settings of one detection. They are arguments of `cpdflow.detect`.

    Examples:
        >>> Options(sensors=["flow"]).sensors
        ('flow',)
    """

    sensors: Sequence[str] | None = None
    covariates: Sequence[str] = ()
    healthy: Mapping[str, Literal["high", "low"]] = field(default_factory=dict)
    method: str = "auto"
    cost: Any = None
    penalty: float | None = None
    sensitivity: float = 1.0
    min_duration: int | str | timedelta | None = None
    exclude: Sequence[str] = ()
    start: Any = None
    end: Any = None

    def __post_init__(self) -> None:
        sensors = None if self.sensors is None else _names(self.sensors, "sensors")
        covariates = () if self.covariates is None else _names(self.covariates, "covariates")
        if sensors == ():
            raise InputError("sensors is empty; name at least one, or leave it out to use all")
        if both := set(sensors or ()) & set(covariates):
            raise InputError(f"{min(both)!r} is both a sensor and a covariate; keep one role")
        checked = {
            "sensors": sensors,
            "covariates": covariates,
            "exclude": () if self.exclude is None else _names(self.exclude, "exclude"),
            "healthy": {} if self.healthy is None else _directions(self.healthy),
            "sensitivity": _number(self.sensitivity, "sensitivity", 0.01, 100),
            "penalty": None if self.penalty is None else _number(self.penalty, "penalty", 0, 1e300),
            "min_duration": None if self.min_duration is None else _duration(self.min_duration),
        }
        vars(self).update(checked)

    @property
    def is_automatic(self) -> bool:
        """Whether the search was left to cpdflow, so that the model may propose breaks too."""
        return self.method == "auto" and self.cost is None and self.penalty is None


def _names(given: Any, option: str) -> tuple[str, ...]:
    if isinstance(given, str):
        return (given,)
    if not isinstance(given, Iterable):
        raise InputError(f"{option} must be a list of column names, not {given!r}")
    return tuple(dict.fromkeys(str(name) for name in given))


def _directions(given: Any) -> dict[str, str]:
    if not isinstance(given, Mapping) or any(
        each not in ("high", "low") for each in given.values()
    ):
        raise InputError(f'healthy must map each sensor to "high" or "low", not {given!r}')
    return {str(name): direction for name, direction in given.items()}


def _number(given: Any, option: str, low: float, high: float) -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or not low <= float(given) <= high:
        raise InputError(f"{option} must be a number from {low:g} to {high:g}, not {given!r}")
    return float(given)


def _duration(given: Any) -> int | timedelta:
    """A number of readings, or a time."""
    text = given.strip() if isinstance(given, str) else ""
    duration: Any = int(text) if text.isdecimal() else given
    if isinstance(duration, np.timedelta64) or (text[-1:].isalpha() and text[:1].isdecimal()):
        # pandas spells days and weeks in capitals only.
        spelled = re.sub(r"(?<![a-z])[dw](?![a-z])", lambda unit: unit[0].upper(), text)
        with suppress(ValueError):
            duration = pd.Timedelta(spelled or duration)
    if isinstance(duration, timedelta) and duration > timedelta(0):
        return duration
    if isinstance(duration, Integral) and not isinstance(duration, bool) and int(duration) > 0:
        return int(duration)
    raise InputError(
        f'min_duration must be a number of readings or a time such as "3d" or "12h", not {given!r}'
    )
