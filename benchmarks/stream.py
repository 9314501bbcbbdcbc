"""Throughput of `cpdflow watch` beside a pass-through consumer, and its memory for a large fleet.

    python -m benchmarks.stream [kafka] [mqtt] [memory]

The brokers (Tansu and Mosquitto) are started on 127.0.0.1. The readings are simulated, with three
sensors each, and wait in the broker before a consumer starts, so that the sender sets no limit.
Rates are per second of the consumer's CPU time, from its first message to its last checkpoint.
The pass-through consumer decodes each message and writes it to another topic, on the same client
library. The other one decodes it and does nothing more.
"""

import getpass
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import print_table
from cpdflow.stream import dispatch
from cpdflow.stream.address import parse_address
from cpdflow.stream.kafka.application import new_application
from cpdflow.stream.mqtt.client import connect, new_client
from cpdflow.stream.settings import Settings
from cpdflow.stream.watcher import Counts
from tests.stream.kafka.topics import new_topic, produce
from tests.stream.processes import WATCH, free_port, start_server, start_tansu
from tests.stream.readings import Core, minute

MESSAGES = 40_000
MACHINES = 100
REPEATS = 3
FLEET, ROUNDS = 10_000, 120
LONGEST_SECONDS = 600

Consumer = Callable[[Counts], None]


def readings(machines: int, rounds: int) -> Iterator[dict]:
    """Every machine's flow steps after 200 readings."""
    generator = np.random.default_rng(0)
    for at in range(rounds):
        values = generator.normal([30 + 6 * (at >= 200), 4, 1], 1, (machines, 3)).round(3).tolist()
        moment = minute(at)
        for number, (flow, pressure, heat) in enumerate(values):
            sensors = {"flow": flow, "pressure": pressure, "heat": heat}
            yield {"machine": f"P{number}", "time": moment, **sensors}


def rate(consume: Consumer) -> float:
    """Messages per CPU second. The consumer is stopped by SIGTERM once it has had them all."""
    counts, start = Counts(), []

    def referee() -> None:
        deadline = time.monotonic() + LONGEST_SECONDS
        while counts.readings < MESSAGES and time.monotonic() < deadline:
            if counts.readings and not start:
                start.extend([counts.readings, time.process_time()])
            time.sleep(0.02)
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=referee, daemon=True).start()
    consume(counts)
    assert counts.readings == MESSAGES, counts
    return (MESSAGES - start[0]) / (time.process_time() - start[1])


def watcher(url: str, folder: Path, **plan: str) -> Consumer:
    """`cpdflow watch URL --state PATH --out FILE`."""
    state, out = folder / uuid.uuid4().hex, [str(folder / "alarms.jsonl")]
    plan = dispatch.WatchPlan(source=url, state=state, out=out, **plan)
    return lambda counts: dispatch.watch(plan, Settings(), counts)


def compare(name: str, plain: Callable[[bool], Consumer], watch: Callable[[], Consumer]) -> list:
    """The best of several turns each. The functions prepare a consumer; `plain` may pass on."""
    rates = [(rate(watch()), rate(plain(True)), rate(plain(False))) for _ in range(REPEATS)]
    ours, passing, dropping = np.max(rates, axis=0).tolist()
    row = [name, f"{ours:,.0f}"]
    return [*row, f"{passing:,.0f}", ours / passing, f"{dropping:,.0f}", ours / dropping]


def kafka(folder: Path) -> Iterator[list]:
    port = free_port()
    server, broker = start_tansu(port), f"127.0.0.1:{port}"
    try:
        topic = new_topic(broker)
        url = f"kafka://{broker}/{topic}"
        messages = readings(MACHINES, MESSAGES // MACHINES)
        produce(broker, topic, ((message["machine"], message) for message in messages))

        def consume(passes_on: bool, counts: Counts) -> None:
            app = new_application(parse_address(url), uuid.uuid4().hex, folder, 5, {})
            sdf = app.dataframe(app.topic(topic)).update(lambda _: count(counts))
            if passes_on:
                sdf.to_topic(app.topic(new_topic(broker)))
            app.run(collect=False)

        yield compare(
            "Kafka",
            lambda passes_on: partial(consume, passes_on),
            lambda: watcher(url, folder, group=uuid.uuid4().hex),
        )
    finally:
        server.kill()


def count(counts: Counts) -> None:
    counts.readings += 1


def mqtt(folder: Path) -> Iterator[list]:
    port, config = free_port(), folder / "mosquitto.conf"
    config.write_text(
        f"user {getpass.getuser()}\nlistener {port} 127.0.0.1\nallow_anonymous true\n"
        f"max_queued_messages {2 * MESSAGES}\nset_tcp_nodelay true\n"
    )
    server = start_server([shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", config], port)
    lines = "".join(json.dumps(m) + "\n" for m in readings(MACHINES, MESSAGES // MACHINES))

    def queued() -> tuple[str, str]:
        """A URL, and the id of a session in which all the messages wait."""
        name = uuid.uuid4().hex[:20]
        options = ["-h", "127.0.0.1", "-p", str(port), "-q", "1", "-t", name]
        subprocess.run(["mosquitto_sub", *options, "-c", "-i", name, "-E"], check=True)
        subprocess.run(["mosquitto_pub", *options, "-l"], input=lines.encode(), check=True)
        return f"mqtt://127.0.0.1:{port}/{name}", name

    def plain(passes_on: bool) -> Consumer:
        return partial(plain_mqtt, *queued(), passes_on)

    def watch() -> Consumer:
        url, name = queued()
        return watcher(url, folder, client_id=name)

    try:
        yield compare("MQTT", plain, watch)
    finally:
        server.kill()


def plain_mqtt(url: str, client_id: str, passes_on: bool, counts: Counts) -> None:
    def on_message(client, _data, message) -> None:
        reading = json.loads(message.payload)
        if passes_on:
            client.publish("passed", json.dumps(reading), qos=1)
        count(counts)

    address = parse_address(url)
    client = new_client(address, client_id, persistent=True)
    client.manual_ack_set(False)
    client.on_message = on_message
    signal.signal(signal.SIGTERM, lambda *_: client.disconnect())
    connect(client, address)
    client.loop_forever()


def memory(folder: Path) -> Iterator[list]:
    """The peak memory of the command itself, as the readings of a large fleet go by."""
    command = [*WATCH, "-", "--state", folder / "fleet", "--out", os.devnull]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for sent, message in enumerate(readings(FLEET, ROUNDS), start=1):
            process.stdin.write(json.dumps(message).encode() + b"\n")
            if sent % (FLEET * ROUNDS // 4) == 0:
                status = Path(f"/proc/{process.pid}/status").read_text()
                kilobytes = int(status.partition("VmHWM:")[2].split()[0])
                yield [f"{FLEET:,}", f"{sent:,}", round(kilobytes / 1024)]
    assert process.returncode == 0


def main() -> None:
    parts = sys.argv[1:] or ["kafka", "mqtt", "memory"]
    logging.disable(logging.WARNING)
    Core().take(readings(1, 250))  # compiles the chart
    with tempfile.TemporaryDirectory() as name:
        transports = [part for part in (kafka, mqtt) if part.__name__ in parts]
        if transports:
            header = ["per second", "watch", "pass-through", "ratio", "read and drop", "ratio"]
            print_table(header, (row for part in transports for row in part(Path(name))))
        if "memory" in parts:
            print_table(["machines", "readings so far", "peak memory, MB"], memory(Path(name)))


if __name__ == "__main__":
    main()
