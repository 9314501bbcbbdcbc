"""What people are told of an event, and what may still change it."""

import pytest

from tests.fleet.plant import hour, stepped


@pytest.fixture
def step(local_plant, jumps):
    """Runs up to an hour, on a step at hour 100, and gives its state and the types of message."""
    local_plant.write(stepped(600, [100]))

    def run_until(number):
        local_plant.run(until=hour(number))
        (event,) = local_plant.events(withdrawn=True)
        return (
            event.event.index,
            event.status,
            [message["type"] for message in local_plant.messages()],
        )

    return run_until


def test_an_event_is_announced_once_readings_bear_it_out_and_final_means_final(step, jumps):
    assert step(102) == (100, "provisional", [])
    assert step(110) == (100, "provisional", ["event"])
    jumps.shift = 1
    assert step(120) == (101, "provisional", [])
    assert step(200) == (101, "final", [])
    jumps.shift, jumps.probability = 4, 0.0
    assert step(300) == (101, "final", [])
    jumps.blind = True
    assert step(400) == (101, "final", [])


def test_a_small_change_that_is_no_service_is_told_only_when_final(local_plant, step, jumps):
    jumps.probability, jumps.noise = 0.0, 10
    assert [step(number)[1:] for number in (110, 280, 435, 436)] == [
        *[("provisional", [])] * 3,
        ("final", ["event"]),
    ]


def test_a_small_and_doubtful_service_is_told_after_a_third_of_two_weeks(step, jumps):
    jumps.probability, jumps.noise = 0.6, 10
    assert [step(number)[2] for number in (110, 211, 212)] == [[], [], ["event"]]


def test_a_large_step_that_is_clearly_no_service_is_told_after_thirty_readings(step, jumps):
    jumps.probability = 0.0
    assert [step(number)[2] for number in (110, 129, 130)] == [[], [], ["event"]]


def test_a_large_step_is_told_while_the_searches_differ_on_whether_it_is_a_service(step, jumps):
    told = []
    for number, jumps.probability in enumerate([0.45, 0.55] * 3, start=101):
        told.append(step(number)[2])
    assert told == [*[[]] * 5, ["event"]]


def test_a_late_find_must_hold_for_half_as_long_as_it_was_missed(local_plant, step, jumps):
    jumps.blind = True
    local_plant.run(until=hour(180))
    jumps.blind = False
    assert [step(number)[2] for number in (190, 219, 220)] == [[], [], ["event"]]


def test_what_only_a_short_search_finds_is_never_told(local_plant, jumps):
    local_plant.configure('monitor = false\nsearch_every = "0s"')
    local_plant.write(stepped(8400, [8010]))
    local_plant.run(until=hour(8000))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cpdflow.fleet.search_plan._would_alarm", lambda *_: False)
        local_plant.run(until=hour(8200))
    assert len(jumps.searches[-1]) == 6200
    assert ([each.status for each in local_plant.events()], local_plant.messages()) == (
        ["provisional"],
        [],
    )
    jumps.blind = True
    local_plant.run(until=hour(8224))
    assert len(jumps.searches[-1]) == 8224
    assert (local_plant.events(), local_plant.messages()) == ([], [])


def test_an_event_that_nobody_was_told_of_leaves_in_silence(step, jumps):
    step(102)
    jumps.blind = True
    assert step(103) == (100, "withdrawn", [])


def test_a_flickering_event_is_told_once_and_a_lost_one_is_retracted(local_plant, step, jumps):
    assert step(110)[2] == ["event"]
    for number in range(114, 134, 4):
        jumps.blind = not jumps.blind
        assert step(number) == (100, "provisional", [])
    assert step(150) == (100, "withdrawn", ["withdrawn"])
    assert local_plant.messages("newcomer") == []
    jumps.blind = False
    assert step(152) == (100, "provisional", [])
    local_plant.run(until=hour(300))
    assert [message["id"] for message in local_plant.messages()] == [
        f"event-{local_plant.events()[0].id}-3"
    ]


def test_a_move_and_a_turn_into_a_service_are_told_once_they_are_plain(local_plant, step, jumps):
    jumps.probability = 0.2
    local_plant.run(until=hour(90))
    assert [step(number)[2] for number in (108, 110)] == [[], ["event"]]
    for number, jumps.probability in enumerate([0.55, 0.45, 0.6], start=111):
        assert step(number)[2] == []
    jumps.probability = 0.95
    local_plant.run(until=hour(120))
    (message,) = local_plant.messages()
    assert message["previous"] == {"time": "2020-01-05T04:00:00", "maintenance": False}
    assert "the change on 2020-01-05 04:00 is now a likely service" in message["text"]
    jumps.shift = 8
    assert step(122) == (108, "provisional", [])
    assert step(130) == (108, "provisional", ["updated"])
    assert step(300) == (108, "final", [])


def test_a_channel_for_services_hears_when_an_event_becomes_one(local_plant, jumps):
    local_plant.configure(rest="[notify]\nmaintenance_only = true")
    local_plant.write(stepped(200, [100]))
    told = []
    for end, jumps.probability in [(110, 0.2), (112, 0.55), (120, 0.95), (140, 0.0)]:
        local_plant.run(until=hour(end))
        told.append([message["type"] for message in local_plant.messages()])
    assert told == [[], [], ["event"], ["updated"]]


def test_what_a_person_changes_is_told_too(plant, jumps):
    plant.write(stepped(200, [100]))
    plant.run()
    plant.messages()
    with plant.open() as runner:
        event_id = runner.store.events()[0].id
        told = []
        for decision, time in [("confirmed", None), ("redated", hour(90)), ("dismissed", None)]:
            runner.store.give_verdict(event_id, decision, by="planner", time=time)
            told += [message["text"] for message in plant.messages()]
    assert len(told) == 2
    assert "is now a likely service on 2020-01-04 18:00" in told[0]
    assert "was dismissed by planner" in told[1]


def test_a_change_between_pending_and_acknowledge_is_still_told(local_plant, jumps):
    local_plant.write(stepped(200, [100]))
    (event_id,) = local_plant.run()[0].new_events
    with local_plant.open() as runner:
        for time in (hour(90), hour(80)):
            ids = [message["id"] for message in runner.pending(channel="asset")]
            runner.store.give_verdict(event_id, "redated", by="planner", time=time)
            runner.acknowledge(ids, channel="asset")
        (message,) = runner.pending(channel="asset")
        assert message["previous"]["time"] == hour(90).isoformat()
        runner.acknowledge([message["id"]], channel="asset")
        assert runner.pending(channel="asset") == []


def test_changed_readings_reopen_only_the_final_events_near_them(local_plant, jumps):
    history = stepped(900, [100, 500, 800])
    local_plant.write(history)
    local_plant.run()
    jumps.blind = True
    local_plant.write(history.drop([hour(490), hour(510)]).assign(speed=1.5))
    local_plant.run()
    assert [(each.time, each.event.index) for each in local_plant.events()] == [
        (hour(100), 100),
        (hour(800), 798),
    ]
