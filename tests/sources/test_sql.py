from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sqlalchemy
from pydantic import ValidationError

from cpdflow.errors import InputError
from cpdflow.sources import Credentials, SqlSource, statements
from tests.sources.samples import assert_same, clean, long_form

CLEAN = clean()
TIMES = CLEAN.index
FLEET = pd.concat({7: CLEAN, 8: CLEAN + 1}, names=["asset"]).reset_index()


class Plant:
    """A database, reached through the environment as under cron."""

    def store(self, table, name="readings", **options):
        engine = sqlalchemy.create_engine(Credentials.from_environment("plant").database_url())
        table.to_sql(name, engine, index=False, **{"if_exists": "replace", **options})
        engine.dispose()

    def source(self, **settings):
        return SqlSource(conn_id="plant", **settings)


@pytest.fixture(params=["sqlite", "postgresql"])
def plant(request, tmp_path, monkeypatch):
    if request.param == "sqlite":
        url = f"sqlite:///{tmp_path}/plant.db"
    else:
        url = request.getfixturevalue("new_postgres_database")()
    monkeypatch.setenv("CPDFLOW_CONN_PLANT", url)
    return Plant()


def test_every_way_of_picking_a_machine(plant):
    plant.store(FLEET)
    plant.store(CLEAN.reset_index(), 'Pump 7"; --')
    query = "select time, flow, pressure from readings where asset = :machine -- one pump;"
    for machine, settings in [
        ("7", {"table": "readings", "machine_column": "asset"}),
        ("7", {"table": "readings"}),
        ("7", {"query": query}),
        ("7", {"query": "select * from readings where '5%' like '5%';", "machine_column": "asset"}),
        ('7"; --', {"table": "Pump {machine}"}),
    ]:
        pulled = plant.source(**settings).pull(machine, start=TIMES[3], end=TIMES[9])
        assert_same(pulled, CLEAN[3:9])
    assert plant.source(table="readings", machine_column="asset").discover() == ["7", "8"]
    listed = plant.source(query=query, machines_query="select max(asset) from readings")
    assert listed.discover() == ["8"]


def test_a_name_stored_with_spaces_is_discovered_and_read(plant):
    # The first pump's name gains a space halfway, and the second's is padded to a fixed width.
    names = ["P1"] * 10 + ["P1 "] * (len(CLEAN) - 10) + ["P2".ljust(12)] * len(CLEAN)
    plant.store(FLEET.assign(asset=names))
    source = plant.source(table="readings", machine_column="asset")
    assert source.discover() == ["P1", "P2"]
    assert_same(source.pull("P1"), CLEAN)
    assert_same(source.pull("P2", start=TIMES[3]), CLEAN[3:] + 1)
    assert source.has_new("P2", after=TIMES[3])
    query = "select time, flow, pressure from readings where asset = :machine"
    source = plant.source(query=query, machines_query="select distinct asset from readings")
    assert_same(source.pull("P2"), CLEAN + 1)


def test_only_the_machine_is_a_parameter(plant):
    plant.store(FLEET)
    query = "select * from readings /* at :noon */ where ' :30' <> '' -- and asset = :machine"
    assert_same(plant.source(query=query).pull("8"), CLEAN + 1)
    with pytest.raises(InputError, match="without quotes"):
        plant.source(query="select * from readings where asset = ':machine'").pull("7")


def test_postgresqls_casts_and_enums(new_postgres_database, monkeypatch):
    monkeypatch.setenv("CPDFLOW_CONN_PLANT", new_postgres_database())
    plant = Plant()
    kinds = {"asset": sqlalchemy.Enum("7", "8", name="pump")}
    plant.store(FLEET.astype({"asset": str}), dtype=kinds)
    query = "select time, flow, pressure from readings where asset::text = :machine::text"
    assert_same(plant.source(query=query).pull("7"), CLEAN)
    assert_same(plant.source(table="readings", machine_column="asset").pull("7"), CLEAN)


def test_the_long_form_in_chunks_of_changing_type(plant):
    frame = CLEAN.copy()
    frame[:4] = np.nan
    table = long_form(frame).set_axis(["Zeit", "kanal", "x"], axis=1).assign(other=0.5)
    plant.store(table, dtype={"x": sqlalchemy.Numeric(10, 3)})
    settings = {"time_column": "Zeit", "sensor_column": "kanal", "value_column": "x"}
    source = plant.source(table="readings", chunk_rows=7, **settings)
    assert_same(source.pull("P1"), frame)
    assert source.pull("P1", end=TIMES[2]).dropna().empty


def test_the_database_applies_the_range_to_every_form_of_time(plant, monkeypatch):
    fetched, between = [], statements.MachineRows.between
    monkeypatch.setattr(
        statements.MachineRows,
        "between",
        lambda *args: fetched.append(between(*args)) or fetched[-1],
    )
    frame = clean(40, "D")
    times = frame.index
    berlin = times.tz_localize("UTC").tz_convert("Europe/Berlin")
    for stored in [
        times,
        times.date,
        times.tz_localize("UTC"),
        berlin.map(pd.Timestamp.isoformat),
        times.as_unit("s").asi8,
        times.as_unit("ms").asi8,
    ]:
        plant.store(frame.reset_index().assign(time=stored))
        source = plant.source(table="readings")
        pulled = source.pull("P1", start=times[20], end=times[25])
        assert pulled["flow"].tolist() == frame["flow"][20:25].tolist()
        assert len(fetched[-1]) < 12
        assert source.has_new("P1", after=times[-2])
        assert not source.has_new("P1", after=times[-1])


def test_text_that_does_not_sort_by_time_is_filtered_afterwards(plant):
    plant.store(CLEAN.reset_index().assign(time=TIMES.strftime("%d/%m/%Y %H:%M")))
    assert_same(plant.source(table="readings").pull("P1", start=TIMES[30]), CLEAN[30:])


def test_a_late_row_changes_the_version(plant):
    plant.store(FLEET.drop(35))
    source = plant.source(table="readings", machine_column="asset")
    before = [source.version("7"), source.version("8")]
    plant.store(FLEET[35:36], if_exists="append")
    assert [source.version("7") == before[0], source.version("8") == before[1]] == [False, True]


def test_mistakes_are_named(plant):
    plant.store(FLEET)
    for settings, message in [
        ({"table": "redings"}, "redings"),
        ({"table": "readings", "time_column": "Stamp"}, "Stamp"),
        ({"table": "readings", "machine_column": "Pump"}, "Pump"),
        ({"table": "readings", "value_column": "valu", "sensor_column": "asset"}, "'valu'"),
    ]:
        with pytest.raises(InputError, match=message) as caught:
            plant.source(**settings).pull("7")
        assert not isinstance(caught.value, ConnectionError)


def test_postgresql_is_only_read_and_not_for_ever(new_postgres_database, monkeypatch):
    monkeypatch.setenv("CPDFLOW_CONN_PLANT", new_postgres_database())
    plant = Plant()
    plant.store(FLEET)
    with pytest.raises(InputError, match="read-only"):
        plant.source(table="t", machines_query="delete from readings returning asset").discover()
    with pytest.raises(ConnectionError, match="statement timeout"):
        plant.source(table="t", machines_query="select pg_sleep(5)", timeout=0.1).discover()


def test_a_failed_connection_does_not_show_the_password(new_postgres_database, monkeypatch):
    monkeypatch.setenv("CPDFLOW_CONN_PLANT", new_postgres_database())
    right = Credentials.from_environment("plant")
    secret = right.password or "hunter2"
    wrong = replace(right, password=secret, schema=f"{right.schema}_{secret}")
    with pytest.raises(InputError, match=r"_\*\*\*") as caught:
        SqlSource(conn_id="plant", table="t").pull("7", credentials=wrong)
    assert secret not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_missing_sqlite_file_is_not_created(tmp_path):
    with pytest.raises(InputError, match="no such database file"):
        SqlSource(url="sqlite:///gone.db", table="t").relative_to(tmp_path).pull("7")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("settings", [{"url": "sqlite:///a.db"}, {"table": "t"}])
def test_incomplete_settings(settings):
    with pytest.raises(ValidationError, match="set either"):
        SqlSource(**settings)
