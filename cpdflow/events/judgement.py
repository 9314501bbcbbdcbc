"""The probability that a change is a service: a logistic model of its features.

`python -m benchmarks.fit_judgement` fits the coefficients, on simulated machines only.
"""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np

from cpdflow.events.features import Context, Features
from cpdflow.events.selection import Change

COEFFICIENTS = Path(__file__).with_name("judgement.json")
#: The share of steps that are not what they look like, so that they do not flatten the fit.
DOUBT = 0.01
_TOLD = 0.95  # the least certainty of a step whose healthy direction the user has given


@cache
def _coefficients() -> tuple[float, np.ndarray]:
    fitted = json.loads(COEFFICIENTS.read_text())
    return fitted["intercept"], np.array([fitted[name] for name in Features._fields])


def from_odds(log_odds: np.ndarray) -> np.ndarray:
    return DOUBT + (1 - 2 * DOUBT) / (1 + np.exp(-log_odds))


def service_probability(change: Change, context: Context, healthy: Mapping[str, str]) -> float:
    """Only a step can be a service. `healthy` is the user's word on "high" and "low"."""
    if change.lead.kind != "step":
        return 0.0
    intercept, slopes = _coefficients()
    probability = float(from_odds(intercept + slopes @ context.features(change)))
    better = sum(
        jump / fit.model.deviation * (1 if healthy[str(fit.name)] == "high" else -1)
        for fit, jump in change.moved.items()
        if fit.name in healthy
    )
    if better:
        return max(probability, _TOLD) if better > 0 else min(probability, 1 - _TOLD)
    return probability
