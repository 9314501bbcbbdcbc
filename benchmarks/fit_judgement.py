"""Fit the coefficients of `service_probability` on simulated machines, and check its calibration.

python -m benchmarks.fit_judgement [MACHINES]     rewrites cpdflow/events/judgement.json
"""

import json
import sys

import numpy as np
from scipy.optimize import minimize

from benchmarks.measure import print_table
from cpdflow.events import Options
from cpdflow.events.features import Features
from cpdflow.events.judgement import COEFFICIENTS, DOUBT, from_odds
from cpdflow.events.pipeline import search
from cpdflow.simulation.lessons import simulate_lesson

FIRST_SEED = 1_000_000  # no benchmark or test uses these seeds
RIDGE = 0.1
# Their signs are known beforehand; left free, one feature might stand in for another.
AGAINST = ("early", "disturbed", "undone", "operation", "switching", "rivals")


def examples(seeds):
    """A row of a 1 and the features for each step that is found, and whether it was a service."""
    rows, labels = [], []
    for seed in seeds:
        machine = simulate_lesson(seed)
        found = search(machine.readings, Options())
        for change in found.changes:
            if (lead := change.lead).kind == "step":
                rows.append([1.0, *found.context.features(change)])
                labels.append(
                    any(lead.previous - 5 <= row <= lead.latest + 5 for row in machine.services)
                )
    return np.array(rows), np.array(labels)


def fit(rows, labels):
    """Logistic regression, with a slight ridge for the features that alone decide a case."""

    def loss(slopes):
        chances = from_odds(rows @ slopes)
        value = RIDGE * slopes @ slopes / 2 - np.log(np.where(labels, chances, 1 - chances)).sum()
        rates = (chances - DOUBT) * (1 - DOUBT - chances) / (1 - 2 * DOUBT)
        pulls = (chances - labels) / (chances * (1 - chances)) * rates
        return value, rows.T @ pulls + RIDGE * slopes

    free = ["intercept", "in_component"]
    bounds = [
        (None, None) if name in free else (None, 0) if name in AGAINST else (0, None)
        for name in ["intercept", *Features._fields]
    ]
    return minimize(loss, np.zeros(rows.shape[1]), jac=True, bounds=bounds).x


def calibration(probabilities, labels):
    for low in np.arange(0, 1, 0.2):
        near = (low <= probabilities) & (probabilities < low + 0.2001)
        yield (
            f"{low:.1f} to {low + 0.2:.1f}",
            int(near.sum()),
            probabilities[near].mean(),
            labels[near].mean(),
        )


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    slopes = fit(*examples(range(FIRST_SEED, FIRST_SEED + count))).round(2)
    fitted = dict(zip(["intercept", *Features._fields], slopes.tolist(), strict=True))
    COEFFICIENTS.write_text(json.dumps(fitted, indent=2) + "\n")
    print(fitted)
    rows, labels = examples(range(FIRST_SEED + count, FIRST_SEED + 2 * count))
    header = "probability, on other machines", "steps", "mean", "share that were services"
    print_table(header, calibration(from_odds(rows @ slopes), labels))


if __name__ == "__main__":
    main()
