"""The counts, served to Prometheus."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from cpdflow.errors import InputError
from cpdflow.stream import times
from cpdflow.stream.extras import require
from cpdflow.stream.watcher import Counts

logger = logging.getLogger(__name__)

_COUNTERS = {
    "readings": "Readings taken in.",
    "replays": "Readings skipped because they had been seen.",
    "rejects": "Messages that could not be used.",
    "alarms": "Alarms raised.",
}


class _Collector:
    """Reads the counts when asked, so that a reading pays nothing for the metrics."""

    def __init__(self, counts: Counts) -> None:
        self._counts = counts

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        counts = self._counts
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"cpdflow_{name}", meaning, getattr(counts, name))
        yield GaugeMetricFamily(
            "cpdflow_machines_in_memory", "Machines that are not idle.", counts.machines_in_memory
        )
        lag = GaugeMetricFamily("cpdflow_lag_seconds", "Age of the last reading taken in.")
        if counts.last_time is not None:
            lag.add_metric([], (times.now() - counts.last_time) / times.SECOND)
        yield lag


@contextmanager
def serving_metrics(counts: Counts, where: str) -> Iterator[int]:
    """Serve at "PORT" or "HOST:PORT", and give the port. The host defaults to 127.0.0.1."""
    found = re.fullmatch(r"(?:\[?([^\[\]]*?)\]?:)?(\d{1,5})", where)
    if found is None or int(found[2]) > 65535:
        raise InputError(f"--metrics must be PORT or HOST:PORT, not {where!r}.")
    require("prometheus_client", "mqtt", "--metrics")
    from prometheus_client import CollectorRegistry, ProcessCollector, start_http_server

    host, registry = found[1] or "127.0.0.1", CollectorRegistry()
    registry.register(_Collector(counts))
    ProcessCollector(registry=registry)
    try:
        server, _ = start_http_server(int(found[2]), host, registry)
    except OSError as error:
        raise InputError(
            f"--metrics cannot listen on {host}:{found[2]} ({error.strerror}). Choose another port."
        ) from None
    logger.info("Metrics are at http://%s:%d/metrics", host, server.server_port)
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()
