# ruff: noqa: F811
import pytest

from cpdflow.fleet import workers
from cpdflow.fleet.workers import share
from cpdflow.sources import FilesSource
from tests.cli.fleet_commands import command, plant  # noqa: F401
from tests.fleet.plant import hour


def test_a_run_says_what_was_new_and_where_the_report_is(command, plant):
    code, out, err = command("run", "--until", "2020-01-06", "--machine", "P1", "--no-report")
    assert (code, err) == (0, "")
    assert out == "1 machine (1 searched): 120 new readings, 1 new event, 0 new alarms.\n"
    assert plant.times() == [hour(100)]

    summary, report = command("run", "--config", plant.config)[1].splitlines()
    assert summary == "2 machines (2 searched): 480 new readings, 2 new events, 0 new alarms."
    assert report == f"Report: {plant.folder / 'report' / 'index.html'}"


def test_a_broken_machine_exits_2_after_the_others_have_run(command, plant):
    plant.file("P1").write_text("no numbers here\n")
    code, out, err = command("run")
    assert (code, err.startswith("error: P1: "), "1 failed" in out) == (2, True, True)
    assert plant.times() == [hour(150)]
    assert "P1.csv" in (plant.folder / "report" / "index.html").read_text()


def test_a_server_that_is_down_exits_1(command, plant, monkeypatch):
    def refuse(*_):
        raise ConnectionRefusedError

    monkeypatch.setattr(FilesSource, "_pull", refuse)
    assert command("run")[0] == 1


def test_a_store_that_is_down_exits_1(command, plant):
    plant.store_url = f"postgresql:///events?host={plant.folder}"
    plant.configure()
    code, _, err = command("run")
    assert (code, "the store cannot be opened" in err) == (1, True)


def test_silence_is_a_warning_and_a_missing_log_an_error(command, plant):
    plant.configure('monitor = false\nlog = "orders.csv"')
    code, _, err = command("run")
    assert "warning: P1 has no recent readings." in err
    assert (code, err.count("error:"), len(plant.events())) == (2, 1, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--config", "nowhere.toml"], "nowhere.toml: no such file"),
        (["--machine", "p1"], "Did you mean 'P1'?"),
        (["--until", "6.1.2020"], "is not a time"),
    ],
)
def test_bad_arguments_exit_2(command, plant, arguments, message):
    code, out, err = command("run", *arguments)
    assert (code, out, message in err) == (2, "", True)
    assert plant.events() == []


def test_a_misspelt_key_leaves_the_store_as_it_was(command, plant):
    command("run", "--no-report")
    before = (plant.folder / "cpdflow.db").read_bytes()
    plant.configure("sensitivty = 2")
    code, _, err = command("run")
    assert (code, "Did you mean 'sensitivity'?" in err) == (2, True)
    assert (plant.folder / "cpdflow.db").read_bytes() == before


@pytest.mark.parametrize(
    ("in_airflow", "top", "flags", "cores"),
    [(True, "", [], 1), (True, "cores = 3", [], 3), (False, "cores = 3", ["--cores", 5], 5)],
)
def test_under_airflow_a_run_keeps_to_one_core_unless_told_otherwise(
    command, plant, monkeypatch, in_airflow, top, flags, cores
):
    asked = []
    monkeypatch.setattr(workers, "share", lambda *given: asked.append(given[3]) or share(*given))
    if in_airflow:
        monkeypatch.setenv("AIRFLOW_CTX_DAG_ID", "nightly")
    plant.config.write_text(f"{top}\n{plant.config.read_text()}")
    assert command("run", "--no-report", *flags)[0] == 0
    assert asked == [cores]


def test_a_doubt_about_the_log_is_printed_once(command, plant):
    plant.configure('monitor = false\nsilent_after = false\nlog = "orders.csv"')
    (plant.folder / "orders.csv").write_text("date,status\n2020-01-05,done\n2020-01-07,cancelled\n")
    assert command("run", "--cores", 2)[2].count("left out 1 order") == 1
