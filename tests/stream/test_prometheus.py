import logging

import pytest

from cpdflow.errors import InputError
from cpdflow.stream import times
from cpdflow.stream.prometheus import serving_metrics
from tests.stream.processes import scrape
from tests.stream.readings import Core, records


def test_the_counts_and_the_lag_are_served_on_loopback(caplog):
    caplog.set_level(logging.INFO)
    core = Core()
    with serving_metrics(core.counts, "0") as port:
        assert "cpdflow_lag_seconds" not in scrape(port)
        core.take([*records(), *records(2), b"{"]).take([b"1"], times.now() - 3600 * times.SECOND)
        metrics = scrape(port)
        with pytest.raises(InputError, match="another port"), serving_metrics(None, str(port)):
            pass
    names = ("readings", "alarms", "replays", "rejects")
    assert [metrics[f"cpdflow_{name}_total"] for name in names] == [301, 1, 2, 1]
    assert metrics["cpdflow_machines_in_memory"] == 2
    assert 3600 <= metrics["cpdflow_lag_seconds"] < 4200
    assert f"http://127.0.0.1:{port}/" in caplog.text
