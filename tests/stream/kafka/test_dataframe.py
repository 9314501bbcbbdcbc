import re
import signal
from pathlib import Path

import numpy as np
import pytest
from quixstreams import Application
from quixstreams.sinks import BatchingSink, SinkBackpressureError

from cpdflow.stream import find_alarms
from tests.stream.kafka.topics import consume, new_topic, produce
from tests.stream.processes import PATIENCE
from tests.stream.readings import Core, fleet, ids, minute, records


@pytest.fixture(autouse=True)
def _signals_restored():
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def application(broker, topic, folder, **options):
    app = Application(
        broker,
        consumer_group=topic,
        auto_offset_reset="earliest",
        consumer_extra_config={"session.timeout.ms": 6000},
        consumer_poll_timeout=0.1,
        state_dir=folder,
        loglevel=None,
        **options,
    )
    return app, app.dataframe(app.topic(topic))


def test_a_new_consumer_with_an_empty_disk_carries_on_from_the_changelog(broker, tmp_path):
    topic, messages, alarms, rejects = new_topic(broker), fleet(2, 300), [], []
    for name, part in [("first", messages[:290]), ("second", messages[280:])]:
        keyed = [(m["machine"], {k: v for k, v in m.items() if k != "machine"}) for m in part]
        produce(broker, topic, [*keyed, ("P0", {"note": name})])
        app, sdf = application(broker, topic, tmp_path / name)

        def stop(letter, app=app):
            rejects.append(letter)
            app.stop()

        find_alarms(sdf, arl0=5000, on_reject=stop).update(alarms.append)
        app.run(timeout=PATIENCE)
    assert alarms == Core(arl0=5000).take(messages).alarms != []
    assert [letter["place"] for letter in rejects] == [
        f"{topic}[0] at offset {offset}" for offset in (290, 611)
    ]


def test_a_state_of_several_megabytes_passes_through_the_changelog(broker, tmp_path):
    noise = np.random.default_rng(0).normal(size=(60, 500)).round(3)
    noise[40:, 7] += 10
    messages = [
        {"machine": "P1", "time": minute(at)} | {f"s{n}": value for n, value in enumerate(row)}
        for at, row in enumerate(noise.tolist())
    ]
    topic, alarms = new_topic(broker), []
    options = {"chart": "hawkins", "arl0": 100_000}
    for name, part in [("first", messages[:40]), ("second", messages[40:])]:
        produce(broker, topic, [("P1", message) for message in [*part, {"note": name}]])
        one_by_one = {"batch.num.messages": 1}
        app, sdf = application(broker, topic, tmp_path / name, producer_extra_config=one_by_one)
        find_alarms(sdf, on_reject=lambda _, app=app: app.stop(), **options).update(alarms.append)
        app.run(timeout=PATIENCE)
    core = Core(**options).take(messages)
    core.watcher.save(idle=0)
    assert len(core.shelf["P1"]) > 1_000_000
    assert alarms == core.alarms
    assert any("s7" in alarm["sensors"] for alarm in alarms)


def test_the_example_in_the_docs_writes_alarms_to_a_topic(broker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).resolve().parents[3] / "docs" / "streaming.md").read_text()
    [example] = re.findall(r"```python.*?\n(.*?)```", page, re.DOTALL)
    readings, alarms = new_topic(broker), new_topic(broker)
    produce(broker, readings, [("P1", record) for record in records()])
    here = {"localhost:9092": broker, '"readings"': repr(readings), '"alarms"': repr(alarms)}
    for written, meant in (here | {"run()": f"run(count=1, timeout={PATIENCE})"}).items():
        example = example.replace(written, meant)
    exec(example, {})
    assert consume(broker, alarms, bool) == Core(arl0=20_000).take(records()).alarms


class BusyOnce(BatchingSink):
    was_busy = False

    def write(self, batch):
        if not self.was_busy:
            self.was_busy = True
            raise SinkBackpressureError(retry_after=0.05)


def test_a_sink_that_rewinds_the_stream_rewinds_the_charts_too(broker, tmp_path):
    topic, alarms, sink = new_topic(broker), [], BusyOnce()
    numbers = [record["flow"] for record in records(500, steps=(170, 400))]
    produce(broker, topic, [("unnamed", value) for value in [*numbers, "the end"]])
    app, sdf = application(broker, topic, tmp_path, commit_every=100)
    find_alarms(sdf, on_reject=lambda _: app.stop()).update(alarms.append).sink(sink)
    app.run(timeout=PATIENCE)
    assert len(alarms) == 3
    assert ids(alarms) == ids(Core().take(numbers).alarms)
