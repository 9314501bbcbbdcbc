import pytest

from tests.fleet.plant import hour, stepped


@pytest.mark.parametrize(
    ("span", "timed"),
    [('start = 2020-01-07\nend = "2020-01-15T14:00"', True), ("start = 144\nend = 350", False)],
)
def test_only_readings_between_start_and_end_are_searched(local_plant, jumps, span, timed):
    local_plant.configure(f"monitor = false\n{span}")
    history = stepped(500, [100, 200, 300, 400])
    local_plant.write(history if timed else history.reset_index(drop=True))
    local_plant.run()
    assert [event.event.index for event in local_plant.events()] == [200, 300]
    assert local_plant.times() == ([hour(200), hour(300)] if timed else [200, 300])
    assert len(jumps.searches[-1]) == 350 - 144


@pytest.mark.parametrize(
    ("span", "cause"),
    [("start = 5", "must be a time"), ("start = 2021-01-01\nend = 2020-01-01", "is not before")],
)
def test_a_span_that_cannot_be_is_explained(local_plant, jumps, span, cause):
    local_plant.configure(f"monitor = false\n{span}")
    local_plant.write(stepped(100))
    assert cause in local_plant.run()[0].error
