import pytest

from cpdflow.errors import InputError
from cpdflow.fleet import init_fleet, open_fleet
from tests.fleet.plant import hour, stepped


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_sample_is_the_same_each_time_and_overwrites_nothing(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    (second / "data").mkdir(parents=True)
    (second / "data" / "water-flow.csv").write_text("mine")
    for folder in (first, second):
        assert init_fleet(folder) == folder / "fleet.toml"
    differing = [
        path.name
        for path, content in files_in(first).items()
        if (second / path.relative_to(first)).read_bytes() != content
    ]
    assert differing == ["water-flow.csv"]

    (first / "fleet.toml").write_text("mine")
    (first / "data" / "simulated-pump-1.csv").unlink()
    before = files_in(first)
    init_fleet(first)
    assert files_in(first) == before


def test_the_users_own_files_are_read_where_they_are(tmp_path, jumps):
    data = tmp_path / 'Anlage "Süd" [2]'
    data.mkdir()
    stepped(200, [100]).to_csv(data / "Pump 1.csv")
    stepped(200, [150]).to_parquet(data / "Pump 1.parquet")
    stepped(200, [120]).to_parquet(data / "P.2.parquet")
    (data / "Work Orders.csv").write_text("machine,date\nPump 1,2020-01-05\n")
    for other in ("README.txt", "photo.png", ".hidden.csv"):
        (data / other).write_text("not readings")
    before = files_in(data)

    with open_fleet(init_fleet(tmp_path / "fleet", data=data)) as runner:
        assert [(each.machine, each.error) for each in runner.run()] == [
            ("P.2", None),
            ("Pump 1", None),
        ]
        assert [event.time for event in runner.store.events()] == [hour(120), hour(100)]
        assert runner.view("Pump 1").log.counts()["confirmed"] == 1
    assert files_in(data) == before


@pytest.mark.parametrize(
    ("files", "machines"),
    [
        (["P1.csv.gz", "P2.csv.xz", "P2.csv", "work_orders.csv.gz"], ["P1", "P2"]),
        (["P1.csv.gz", "P2.gz"], ["P1.csv", "P2"]),
    ],
)
def test_each_compressed_file_is_one_machine(tmp_path, files, machines):
    for name in files:
        stepped(10).to_csv(tmp_path / name)
    with open_fleet(init_fleet(tmp_path / "fleet", data=tmp_path)) as runner:
        pulled = runner.pull(runner.machines())
    assert [(each.machine, each.readings) for each in pulled] == [(name, 10) for name in machines]


@pytest.mark.parametrize(("name", "message"), [("nowhere", "not a folder"), (".", "no file of")])
def test_a_folder_without_readings_is_refused_before_anything_is_written(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        init_fleet(tmp_path / "fleet", data=tmp_path / name)
    assert list(tmp_path.iterdir()) == []
