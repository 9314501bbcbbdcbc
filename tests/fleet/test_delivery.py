import json

import pytest

from cpdflow.store import StoredAlarm
from tests.fleet.plant import hour, stepped


def test_each_channel_gets_each_event_once(plant, jumps):
    plant.write(stepped(400, [100, 300]))
    plant.run(until=hour(200))
    (message,), (stored,) = plant.messages(), plant.events()
    assert message["id"] == f"event-{stored.id}"
    assert message["event"] == json.loads(json.dumps(stored.to_dict()))
    assert message["text"].startswith("P1: likely service on 2020-01-05 04:00 (flow ")

    jumps.shift = 1
    plant.run()
    assert [len(plant.messages(name)) for name in ("inbox", "inbox", "other")] == [1, 0, 2]


def test_a_failure_keeps_its_message_and_those_after_it(plant, jumps):
    plant.write(stepped(400, [100, 200, 300]))
    plant.run()
    taken = []

    def take_one(message):
        if taken:
            raise ConnectionError
        taken.append(message)

    with plant.open() as runner:
        with pytest.raises(ConnectionError):
            runner.deliver(take_one, channel="inbox")
        with pytest.raises(ConnectionError):
            runner.deliver_batch(take_one, channel="inbox")
        assert [runner.deliver_batch(taken.extend, channel="inbox") for _ in range(2)] == [2, 0]
    assert [message["event"]["index"] for message in taken] == [100, 200, 300]


def test_the_filters_choose_what_is_sent(plant, jumps):
    notify = '[notify]\non = ["event", "alarm"]\nmaintenance_only = true\nsince = 2020-01-07'
    plant.configure(rest=notify)
    plant.write(stepped(600, [100, 200, 300, 400, 500]))
    ids = plant.run()[0].new_events
    alarms = [StoredAlarm(id=f"at-{n}", machine="P1", time=hour(n)) for n in (102, 302)]
    with plant.open() as runner:
        runner.store.add_alarms(alarms)
        runner.store.give_verdict(ids[4], "dismissed", by="planner")
    assert [message["id"] for message in plant.messages()] == ["alarm-at-302", f"event-{ids[2]}"]


def test_pending_messages_wait_until_they_are_acknowledged(plant, jumps):
    plant.configure(rest='[notify]\non = ["event", "withdrawn"]')
    plant.write(stepped(400, [100, 200]))
    plant.run(until=hour(230))
    with plant.open() as runner:

        def waiting(**options):
            return [message["id"] for message in runner.pending(channel="asset", **options)]

        first, second = waiting()
        assert waiting(limit=1) == [second]
        jumps.blind = True
        list(runner.run())
        runner.acknowledge([second], channel="asset")
        assert waiting() == [first, second.replace("event", "withdrawn")]
        runner.acknowledge(waiting(), channel="asset")
        runner.acknowledge([second], channel="asset")
        assert waiting() == []
