"""What every kind of source promises."""

import json
import re
import sqlite3
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
from pydantic import TypeAdapter, ValidationError

from cpdflow.sources import Source
from tests.sources.samples import assert_same, clean, write

CLEAN = clean()
KINDS = [kind.model_fields["kind"].default for kind in get_args(get_args(Source)[0])]
ODD_NAME = "P&1'; DROP #%s :x {start}"


def files(folder, serve, machines):
    def store():
        for name, frame in machines.items():
            write(folder, frame.to_csv(), f"{name}.csv")

    return {"path": "{machine}.csv"}, store


def sql(folder, serve, machines):
    def store():
        with closing(sqlite3.connect(folder / "plant.db")) as connection:
            pd.concat(machines, names=["asset"]).to_sql("readings", connection, if_exists="replace")

    return {"url": "sqlite:///plant.db", "table": "readings", "machine_column": "asset"}, store


def http(folder, serve, machines):
    def answer(request):
        if request.path == "/machines":
            return [{"name": name} for name in machines]
        table = machines[request.query["id"]].reset_index()
        records = json.loads(table.to_json(orient="records", date_format="iso"))
        return records[-1:] if request.path == "/latest" else records

    url = serve(answer).url
    return {
        "url": url + "/readings?id={machine}",
        "version_url": url + "/latest?id={machine}",
        "machines_url": url + "/machines",
    }, lambda: None


@pytest.fixture(params=KINDS)
def plant(request, tmp_path, serve):
    machines = {"P1": CLEAN, ODD_NAME: CLEAN + 1}
    settings, store = globals()[request.param](tmp_path, serve, machines)
    store()
    source = TypeAdapter(Source).validate_python({"kind": request.param, **settings})

    def grow():
        machines["P1"] = pd.concat([CLEAN, CLEAN[-1:].shift(freq="1h")])
        store()

    return source.relative_to(tmp_path), grow


def test_pulling_a_half_open_range(plant):
    source, _ = plant
    times = CLEAN.index
    assert_same(source.pull("P1"), CLEAN)
    assert_same(source.pull("P1", start=times[3], end=times[9]), CLEAN[3:9])
    assert_same(
        source.pull("P1", start=times[3].tz_localize("UTC").tz_convert("+09:00")), CLEAN[3:]
    )
    assert source.pull("P1", start=pd.Timestamp("2030-01-01")).empty
    assert source.pull("P1", end=times[3]).attrs.keys() == {"units", "notes", "source"}


def test_a_zone_applies_to_the_data_and_the_range(plant):
    source = plant[0].model_copy(update={"timezone": "Asia/Tokyo"})
    pulled = source.pull("P1", start=CLEAN.index[3], end=CLEAN.index[9])
    assert_same(pulled, CLEAN[3:9].tz_localize("Asia/Tokyo"))


def test_names_are_discovered_and_stay_text(plant):
    source, _ = plant
    assert source.discover() == sorted(["P1", ODD_NAME])
    assert_same(source.pull(ODD_NAME), CLEAN + 1)


def test_telling_what_is_new(plant):
    source, grow = plant
    version = source.version("P1")
    assert version == source.version("P1")
    assert source.has_new("P1", after=None)
    assert source.has_new("P1", after=CLEAN.index[-2])
    assert not source.has_new("P1", after=CLEAN.index[-1])
    grow()
    assert source.version("P1") != version
    assert source.has_new("P1", after=CLEAN.index[-1])


@pytest.mark.parametrize(
    ("change", "message"), [({"time_colum": "t"}, "Extra inputs"), ({"timezone": "Mars"}, "zone")]
)
def test_mistakes_in_the_settings(plant, change, message):
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(Source).validate_python(plant[0].model_dump() | change)


@pytest.mark.parametrize(
    "settings",
    [
        {"kind": "files", "path": "ftp://me:hunter2@127.0.0.1/{machine}.csv"},
        {"kind": "sql", "url": "postgresql://me:hunter2@127.0.0.1/plant", "table": "t"},
        {"kind": "sql", "url": "postgresql://127.0.0.1/plant?password=hunter2", "table": "t"},
        {"kind": "http", "url": "http://127.0.0.1/?api_key=hunter2"},
        {"kind": "http", "url": "http://127.0.0.1/", "headers": {"Authorization": "hunter2"}},
    ],
)
def test_a_secret_in_the_settings_is_refused_and_not_repeated(settings):
    with pytest.raises(ValidationError, match="conn_id") as caught:
        TypeAdapter(Source).validate_python(settings)
    assert "hunter2" not in caught.value.errors()[0]["msg"]


def test_the_documented_sources_are_valid_and_every_key_is_documented():
    page = (Path(__file__).parents[2] / "docs" / "sources.md").read_text(encoding="utf-8")
    examples = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", page, re.DOTALL)))
    sources = TypeAdapter(dict[str, Source]).validate_python(examples["sources"]).values()
    assert [source.kind for source in sources] == KINDS
    keys = {key for source in sources for key in type(source).model_fields}
    assert [key for key in keys if not re.search(f"`{key}[` ]", page)] == []


def test_the_settings_load_without_the_heavy_libraries():
    program = (
        "import sys, cpdflow.reading.text, cpdflow.sources.values\n"
        "from cpdflow.sources import Source, Credentials\n"
        "heavy = {'pandas', 'numpy', 'numba', 'pyarrow', 'sqlalchemy', 'httpx', 'fsspec'}\n"
        "print(heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "set()\n"
