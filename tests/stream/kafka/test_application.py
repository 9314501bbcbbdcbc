import time

import pytest

from cpdflow.errors import InputError
from cpdflow.stream import dispatch
from cpdflow.stream.settings import Settings
from cpdflow.stream.watcher import Counts
from tests.stream.kafka.topics import committed, consume, new_topic, produce
from tests.stream.readings import Core, fleet, ids

PARTITIONS = 4


def test_killing_one_of_two_consumers_leaves_the_alarm_ids_of_an_undisturbed_run(
    broker, start_watch
):
    wide = fleet(8, 600)
    for record in wide:
        if record["machine"] >= "P4":
            del record["time"]  # so that nothing but the offsets can keep them from being repeated
    messages = [(record["machine"], record) for record in wide]
    topic = new_topic(broker, PARTITIONS)
    url, group = f"kafka://{broker}/{topic}", f"cpdflow-{topic}"
    options = ["--checkpoint", 0.5, "--out", "-", "--out", f"{url}-alarms"]
    options += ["--dead-letter", f"{url}-rejects"]
    killed, survivor = start_watch(url, *options), start_watch(url, *options)
    probes = []

    def both_have_partitions():
        if not (survivor.count("readings") and killed.count("readings")):
            probes.extend((f"P{at}", {"machine": "probe", "x": 1}) for at in range(PARTITIONS))
            produce(broker, topic, probes[-PARTITIONS:], PARTITIONS)
            time.sleep(0.5)
            return False
        return True

    killed.until(both_have_partitions)
    produce(broker, topic, messages[:2000], PARTITIONS)
    killed.until(lambda: committed(broker, group, topic, PARTITIONS) == len(probes) + 2000)
    charted = killed.count("readings")
    produce(broker, topic, messages[2000:3500], PARTITIONS)
    killed.until(lambda: killed.count("readings") > charted)
    killed.kill()
    ends = [(f"P{at}", b"{the end") for at in range(PARTITIONS)]
    produce(broker, topic, [*messages[3500:], ("P0", None), *ends], PARTITIONS)
    letters = consume(broker, f"{topic}-rejects", lambda values: len(values) >= PARTITIONS)
    survivor.stop()

    expected = Core().take(wide).alarms
    assert len(expected) > 50
    assert killed.alarms
    assert ids(killed.alarms + survivor.alarms) == ids(expected)
    published = consume(broker, f"{topic}-alarms", lambda values: ids(values) >= ids(expected))
    assert ids(published) == ids(expected)
    assert {letter["message"] for letter in letters} == {"{the end"}


def test_a_mistyped_topic_is_not_created(broker):
    topic = new_topic(broker)
    with pytest.raises(InputError, match=f"no such topic.*{topic}"):
        dispatch.watch(
            dispatch.WatchPlan(source=f"kafka://{broker}/{topic}x"), Settings(), Counts()
        )
