"""Carries on a Monitor that was saved as version 1 or 2, with no new warm-up.

Those forecast each sensor by least squares on 1, the position, the last two readings and the past
smoothed once and twice, and kept no history. The filter's noise is fitted to readings drawn from
that forecast, and its level and drift are the forecast's own.
"""

from typing import Any

import numpy as np

from cpdflow.core.model import kalman
from cpdflow.online.memory import FLOAT, INTEGER
from cpdflow.online.monitor import cusums, filter_fit, jolts, past_readings, sums
from cpdflow.online.monitor.machine_model import SensorArrays
from cpdflow.online.monitor.scoring import SETTLING
from cpdflow.online.state import decode

_REGRESSORS, _SMOOTHING = 6, 0.1
_DRAWN, _FIRST_FIT = 1000, 300  # readings


def _fields(kind: str, names: str) -> list[tuple[str, str]]:
    return [(name, kind) for name in names.split()]


_VERSION_2 = np.dtype(
    [
        ("weights", FLOAT, (_REGRESSORS,)),
        ("triangle", FLOAT, (21,)),  # of Gentleman's QR factors, with the reading as a last column
        *_fields(FLOAT, "last second_last smoothed twice_smoothed staleness doubt raw"),
        *[("repeats", INTEGER), ("usual_repeats", FLOAT), ("moves", INTEGER)],
        *[("resolution", FLOAT), ("smallest_moves", INTEGER)],
        *_fields(FLOAT, "squares degrees recent_score recent_squares recent_count shrinkage"),
        *_fields(INTEGER, "readings first_position last_position"),
        *[("spacing", FLOAT), ("outliers", INTEGER), ("settled", INTEGER)],
        *[("waiting", FLOAT, (10,)), ("waiting_positions", INTEGER, (10,))],
        *sums.FIELDS,
        *[("blame", FLOAT), ("side", INTEGER)],
        *jolts.FIELDS,  # not in version 1
    ]
)
_KEPT = ["sums", "starts", "steep_sums", "steep_starts", "blame", "side", "moments", "outliers"]
_KEPT += ["recent_score", "recent_squares", "recent_count", "shrinkage", "last_position", "repeats"]


def upgrade(memory: np.ndarray, machine: SensorArrays, content: dict[str, Any]) -> None:
    """Fill an empty `machine` from an old state's content."""
    count = len(machine.admit(content["sensors"]))
    saved = decode(content["states"], _VERSION_2, count, int(content["version"] == 1))
    position = int(memory["position"][0])
    memory["next_search"] = position + _FIRST_FIT
    for column, old in enumerate(saved):
        sensor = machine.states[column]
        if old["readings"]:
            sensor["first_position"] = old["first_position"]
        to_warm = old["first_position"] + machine.warm_up - position
        if old["readings"] <= cusums.FEWEST_READINGS or to_warm >= cusums.FEWEST_READINGS:
            continue  # it learns from the rest of its warm-up
        _carry_on(memory, machine.states[column : column + 1], old)
        sensor["role"] = cusums.CHARTED
        sensor["countdown"] = min(old["readings"], _FIRST_FIT)


def _carry_on(memory: np.ndarray, states: np.ndarray, old: Any) -> None:
    sensor, spacing = states[0], max(round(old["spacing"]), 1)
    factors = np.eye(_REGRESSORS, _REGRESSORS + 1)
    factors[np.triu_indices(_REGRESSORS, 1, _REGRESSORS + 1)] = old["triangle"]
    slopes = np.linalg.solve(factors[2:, 2:-1], factors[2:, -1])
    is_coarse = old["smallest_moves"] > 2 and old["usual_repeats"] > 0.01
    floor = max(old["resolution"] / 3 * is_coarse, 1e-12 * abs(old["last"]), 1e-30)
    deviation = max(np.sqrt(old["squares"] / max(old["degrees"], 1)), floor)
    entries = np.zeros(_DRAWN, past_readings.ENTRY)
    entries["position"], entries["value"] = spacing * np.arange(_DRAWN), deviation * _draw(slopes)
    sensor["is_fine"] = 4 * old["smallest_moves"] < old["moves"]
    filter_fit.learn(memory, states, entries, np.array([np.ones(_DRAWN), np.zeros(_DRAWN)]), floor)

    drift = factors[1, -1] * spacing
    level = factors[0, -1] + factors[1, -1] * (old["last_position"] - factors[0, 1])
    white, memory_variance, walk = sensor["noise"][[kalman.WHITE, kalman.MEMORY, kalman.WALK]]
    if slopes.sum() > 0.8:  # it wanders, and has left its long-run line
        level = old["smoothed"] + drift * (1 / _SMOOTHING - 1)
    away = (old["last"] - level) / sensor["unit"] / (white + memory_variance + walk)
    sensor["origin"] = level
    sensor["state"][:3] = away * walk, drift / sensor["unit"], away * memory_variance
    sensor["state"][3] += (
        np.square((old["smoothed"] + 9 * drift - level) / sensor["unit"]) / 4
        + white / old["readings"] * 4
    )
    sensor["degrees"] = max(old["degrees"], 3)
    sensor["squares"], sensor["gains"], sensor["leap"] = sensor["degrees"], 1.0, 0.0
    sensor["reading"], sensor["read_at"] = old["raw"], old["last_position"]
    sensor["fitted"], sensor["settled"] = min(old["readings"], _DRAWN), old["settled"]
    for field in _KEPT:
        sensor[field] = old[field]
    sensor["has_jumped"] = old["outliers"] > 0 or old["last"] == old["second_last"]
    if old["settled"] < SETTLING:  # just after an alarm, with the new level not yet known
        sensor["origin"], sensor["settled"] = old["raw"], 0
        sensor["state"][[0, 2, 3]] = 0, 0, 1e4


def _draw(slopes: np.ndarray) -> np.ndarray:
    """Readings that follow the old forecast, with errors of unit variance."""
    slopes = slopes / max(slopes.sum(), 1.0)
    past, drawn = np.zeros(4), np.random.default_rng(0).normal(size=_DRAWN)
    for row in range(_DRAWN):
        drawn[row] = reading = min(max(drawn[row] + slopes @ past, -1e3), 1e3)
        smoothed = past[2] + _SMOOTHING * (reading - past[2])
        past[:] = reading, past[0], smoothed, past[3] + _SMOOTHING * (smoothed - past[3])
    return drawn
