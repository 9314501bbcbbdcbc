from dataclasses import replace

import pytest

from cpdflow.simulation import simulate_machine
from tests.fleet.plant import hour, stepped


def test_a_second_run_changes_nothing(plant, jumps):
    plant.write(stepped(300, [100, 200]))
    (first,) = plant.run()
    stored = plant.events()
    (second,) = plant.run()
    assert (first.readings, first.new_events) == (300, tuple(event.id for event in stored))
    assert (second.readings, second.searched, second.new_events) == (0, False, ())
    assert plant.events() == stored


def test_changed_settings_redate_the_whole_history_and_keep_verdicts(plant, jumps):
    plant.write(stepped(9000, [100, 200, 300, 400]))
    plant.run()
    ids = [event.id for event in plant.events()]
    with plant.open() as runner:
        runner.store.give_verdict(ids[0], "confirmed", by="planner")
        runner.store.give_verdict(ids[1], "dismissed", by="planner")
        runner.store.give_verdict(ids[2], "redated", by="planner", time=hour(290))
    judged = plant.events()[:3]

    jumps.shift = 2
    plant.configure("monitor = false\nsensitivity = 0.9")
    assert plant.run()[0].new_events == ()
    assert plant.events()[:3] == judged
    assert (plant.events()[3].id, plant.times()[3]) == (ids[3], hour(402))

    plant.configure("monitor = false\nsensitivity = 0.1")
    plant.run()
    assert plant.events() == judged


def test_a_dismissed_event_does_not_swallow_a_real_one_soon_after(local_plant, jumps):
    local_plant.write(stepped(105, [100]))
    (outcome,) = local_plant.run()
    with local_plant.open() as runner:
        runner.store.give_verdict(outcome.new_events[0], "dismissed", by="planner")
    local_plant.write(stepped(200, [110]))
    assert len(local_plant.run()[0].new_events) == 1


@pytest.mark.parametrize("timed", [True, False])
def test_events_behind_the_search_window_stay_and_positions_count_from_the_start(
    plant, jumps, timed
):
    steps = [50, 3000, 6100, 21_990, 22_500, 25_000]
    history = stepped(26_000, steps)
    for count in (24_000, 24_500, 26_000):
        plant.write(history[:count] if timed else history[:count].reset_index(drop=True))
        plant.run()
    stored = plant.events(withdrawn=True)
    assert len(jumps.searches[-1]) == 21_500
    assert [(event.event.index, event.status) for event in stored] == [(s, "final") for s in steps]
    assert plant.times() == (list(map(hour, steps)) if timed else steps)
    with plant.open() as runner:
        shown = runner.view("P1").readings
    assert (shown.index[0], shown.index[-1]) == ((hour(0), hour(25_999)) if timed else (0, 25_999))


def test_simulated_services_are_dated_by_daily_pulls_of_a_long_history(local_plant):
    pump = simulate_machine(3, readings=8000, period="1h", services=3, noise="independent")
    times, last = pump.readings.index, pump.services[-1]
    local_plant.write(pump.readings.round(3))
    for end in range(last - 60, last + 100, 24):
        local_plant.run(until=times[end])
        found = [event for event in local_plant.events() if event.event.maintenance]
        assert len(found) == (3 if end > last else 2)
    assert [event.status for event in found] == ["final"] * 3
    for event, service in zip(found, pump.services, strict=True):
        assert abs(event.event.index - service) <= 2


def test_a_step_becomes_an_excursion_however_long_after_it_comes_back(
    local_plant, jumps, monkeypatch
):
    def with_return(frame, options, survey=None):
        detection = jumps(frame, options)
        left, back = detection.events
        return replace(detection, events=[replace(left, kind="excursion", end=back.time)])

    local_plant.write(stepped(9000, [5000, 8500]))
    (event_id,) = local_plant.run(until=hour(8000))[0].new_events
    monkeypatch.setattr("cpdflow.events.detect", with_return)
    local_plant.run()
    assert [(each.id, each.event.end) for each in local_plant.events()] == [(event_id, hour(8500))]
