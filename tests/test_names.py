"""No two classes or modules share a name, so that a search for one finds one thing."""

import re
from collections import Counter
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1] / "cpdflow"


def test_every_class_has_a_name_of_its_own():
    own = [path for path in PACKAGE.rglob("*.py") if "compat" not in path.parts]
    names = Counter(
        name for path in own for name in re.findall(r"^class ([A-Z]\w*)", path.read_text(), re.M)
    )
    # The search and the chart are one method.
    assert {name for name, count in names.items() if count > 1} == {"DensityRatio"}


def test_modules_share_a_name_only_where_they_do_one_job_in_several_places():
    moved = re.compile(r'"""(Moved to|The names of) `cpdflow')
    names = Counter(
        path.stem
        for path in PACKAGE.rglob("*.py")
        if "compat" not in path.parts and not moved.match(path.read_text())
    )
    assert {name for name, count in names.items() if count > 1} == {
        "__init__",
        "alarm",  # a chart's, and the same on its way out of a stream
        "app",  # of the command line, and the one that Airflow mounts
        "base",  # of the costs and of the sources
        "checks",  # of a signal and of a stream of readings
        "client",  # for Kafka and for MQTT
        "density_ratio",  # as a search and as a chart
        "events",  # in the store, and the command that lists them
        "outbox",  # in the store, and the operators that empty it
        "output",  # to Kafka and to MQTT
        "plotting",  # of a search and of a chart
        "readings",  # from a table, and in the store
        "views",  # what a report shows, and the fleet filling it
        "work_orders",  # of one log, and of a fleet's logs
    }
