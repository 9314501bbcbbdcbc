"""Readings that are all 0 or 1, such as a classifier's errors, judged by their own likelihood.

At a rate of 2%, a 1 lies 7 deviations from the mean, so a normal chart would alarm at most of them.
"""

import math

from cpdflow.core.compiled import compiled


@compiled(inline="always")
def is_binary(reading: float, count: float, mean: float, squares: float) -> bool:
    """Whether `reading` and the `count` before it, with this mean and scatter, are all 0 or 1."""
    if reading != 0 and reading != 1:
        return False
    return abs(squares - count * mean * (1 - mean)) < 1e-6 + 1e-11 * count


@compiled(inline="always")
def next_rate(count: float, mean: float) -> float:
    """The chance that the next reading is 1, under Jeffreys' prior: never quite 0 or 1."""
    return (count * mean + 0.5) / (count + 1)


@compiled
def divergence(share: float, rate: float) -> float:
    """Kullback and Leibler's divergence of a share of ones from a rate, for each reading."""
    ones = share * math.log(share / rate) if share > 1e-12 else 0.0
    return ones + ((1 - share) * math.log((1 - share) / (1 - rate)) if share < 1 - 1e-12 else 0.0)


@compiled
def split_gain(before: float, ones_before: float, count: float, ones: float) -> float:
    """Twice the log-likelihood ratio for a change of rate after the first `before` readings."""
    rate, after = ones / count, count - before
    earlier = before * divergence(ones_before / before, rate)
    return 2 * (earlier + after * divergence((ones - ones_before) / after, rate))


@compiled
def cusum_step(reading: float, rate: float, k: float, limit: float) -> float:
    """What a reading adds to the CUSUM for a rise of 2k deviations in the rate.

    It is the log-likelihood ratio, scaled so that `limit` keeps the run length that it has on
    normal readings. Both run lengths are Siegmund's: (e^b − b − 1) / divergence, where b is the
    limit on the ratio plus its overshoot.
    """
    k = max(k, 0.01)
    raised = rate + min(2 * k * math.sqrt(rate * (1 - rate)), 0.75 * (1 - rate))
    for_one, for_zero = math.log(raised / rate), math.log((1 - raised) / (1 - rate))
    reach = min(2 * k * (limit + 1.166), 600.0)
    excess = (math.exp(reach) - reach - 1) / (2 * k * k) * divergence(rate, raised)
    overshoot = (for_one - for_zero) / 3
    own_limit = max(math.log(1 + excess + math.sqrt(2 * excess)) - overshoot, 0.1)
    return (for_one if reading == 1 else for_zero) * limit / own_limit
