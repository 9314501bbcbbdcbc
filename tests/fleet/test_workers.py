import logging
import os
import time
from contextlib import contextmanager
from functools import partial

import pytest

from cpdflow.fleet import load_fleet, open_fleet, workers
from cpdflow.simulation import simulate_machine
from cpdflow.sources import Credentials
from tests.fleet.plant import SOURCE, Plant
from tests.fleet.test_runner import content

NAMES = list("abcdef")


@pytest.fixture
def helped(monkeypatch):
    """Start a worker at once, and hold this process back until it has taken a machine."""
    started, taken = workers._Worker, []

    def start(step, waiting, answers):
        count, worker = len(waiting), started(step, waiting, answers)
        while len(waiting) == count and answers.empty():
            time.sleep(0.01)
        taken.append(len(waiting) < count)
        return worker

    monkeypatch.setattr(workers, "_SECONDS_PER_WORKER", 1e-12)
    monkeypatch.setattr(workers, "_Worker", start)
    return taken


@contextmanager
def step(fate=None):
    def do(name):
        print("from a library")
        logging.getLogger("cpdflow.fleet").warning("did %s", name)
        if fate == "killed":
            os._exit(9)
        if fate == "failing":
            raise OSError("hunter2")
        return name, os.getpid()

    yield do


def test_results_come_in_order_with_what_the_workers_logged(helped, caplog):
    names, processes = zip(*workers.share(NAMES, step, lambda: step, 2), strict=True)
    assert (list(names), len(set(processes))) == (NAMES, 2)
    assert sorted(caplog.messages) == [f"did {name}" for name in NAMES]


@pytest.mark.parametrize("portable", [partial(step, "killed"), partial(step, "failing"), lambda: 0])
def test_the_machine_of_a_worker_that_stops_is_done_again(helped, caplog, portable):
    results = list(workers.share(NAMES, step, lambda: portable, 2))
    assert results == [(name, os.getpid()) for name in NAMES]
    assert ("A worker stopped" in caplog.text, "hunter2" in caplog.text) == (True, False)


def test_a_short_run_starts_no_worker():
    assert len(list(workers.share(NAMES, step, pytest.fail, 8))) == len(NAMES)


def test_two_cores_give_the_store_and_the_pages_that_one_does(tmp_path, helped):
    plant = Plant(tmp_path)
    plant.configure("", source=f'{SOURCE}conn_id = "plant"')
    for seed in range(4):
        plant.write(simulate_machine(seed, readings=300).readings.round(3), f"P{seed}")
    plant.file("P4").write_text("no numbers here\n")

    def run(cores):
        own = {"cores": cores, "store": f"sqlite:///{tmp_path}/{cores}.db"}
        fleet = load_fleet(plant.config).model_copy(update=own)
        with open_fleet(fleet, secrets=lambda _: Credentials()) as runner:
            outcomes = list(runner.run())
            pages = runner.write_report(tmp_path / str(cores)).parent.glob("machines/*")
            return outcomes, content(runner), sorted(page.name for page in pages)

    assert run(2) == run(1)
    assert helped == [True, True]
