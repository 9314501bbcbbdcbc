"""A very small version of benchmarks/replay.py."""

from benchmarks import replay


def test_what_is_announced_week_by_week_stands_and_ends_as_one_detection():
    score = replay.replay(replay.simulated(readings=300, wears=["linear"]), days=7)
    assert (score.announced, score.withdrawn, score.final_undone) == (3, 0, 0)
    assert score.delay <= 14
    assert score.services_agree == 1
