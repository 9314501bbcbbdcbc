import numpy as np
import pandas as pd
import pytest

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, long_form, notes, read_text

CLEAN = clean()
LONG = long_form(CLEAN).set_index("time")


@pytest.mark.parametrize(
    "names",
    [
        ("tag", "value"),
        ("TagName", "Value"),
        ("_field", "_value"),
        ("VarName", "VarValue"),
        ("Merkmal", "x"),
    ],
)
@pytest.mark.parametrize("by_tag", [False, True])
def test_the_long_form_gives_a_column_per_tag(tmp_path, names, by_tag):
    table = LONG.sort_values("tag", kind="stable") if by_tag else LONG
    frame = read_text(tmp_path, table.set_axis(names, axis=1).to_csv())
    assert_same(frame, CLEAN)
    assert "Sorted" not in notes(frame)


def test_tags_on_their_own_clocks(tmp_path):
    table = LONG.set_axis(LONG.index + pd.to_timedelta(np.arange(80) % 2, "s"))
    frame = read_text(tmp_path, table.to_csv())
    assert frame.shape == (80, 2)
    assert frame["pressure"].dropna().tolist() == CLEAN["pressure"].tolist()


def test_numbered_tags(tmp_path):
    table = LONG.replace({"flow": "007", "pressure": "12"}).rename(columns={"tag": "sensor_id"})
    assert_same(read_text(tmp_path, table.to_csv()), CLEAN.set_axis(["007", "12"], axis=1))


@pytest.mark.parametrize(("good", "bad"), [("Good", "Bad_NotConnected"), (192, 24), (0, 2**31)])
def test_quality_and_units_of_the_long_form(tmp_path, good, bad):
    table = LONG.assign(quality=[bad] + [good] * 79, unit=["m³/h", "bar"] * 40)
    frame = read_text(tmp_path, table.to_csv())
    assert_same(frame, CLEAN.replace(CLEAN.iloc[0, 0], np.nan))
    assert frame.attrs["units"] == {"flow": "m³/h", "pressure": "bar"}
    assert "1 reading marked bad in 'quality'" in notes(frame)


def test_a_tag_that_holds_text(tmp_path):
    frame = read_text(tmp_path, long_form(CLEAN.assign(mode="auto")).to_csv(index=False))
    assert_same(frame, CLEAN)
    assert "tags that hold no readings: 'mode'" in notes(frame)


def test_several_numbers_per_tag(tmp_path):
    table = pd.concat([CLEAN.assign(sensor="inlet"), (CLEAN + 1).assign(sensor="outlet")])
    frame = read_text(tmp_path, table.to_csv())
    assert list(frame) == ["inlet flow", "inlet pressure", "outlet flow", "outlet pressure"]


def two_machines(column, names, table=CLEAN, offset="0s"):
    other = table.shift(freq=offset).map(lambda cell: cell if isinstance(cell, str) else cell + 1)
    return pd.concat([table.assign(**{column: names[0]}), other.assign(**{column: names[1]})])


@pytest.mark.parametrize(
    ("column", "names", "table", "offset"),
    [
        ("machine", ["P-1", "P-2"], CLEAN, "0s"),
        ("Asset ID", [101, 102], CLEAN, "7s"),
        ("unit", ["A", "B"], CLEAN, "7s"),
        ("Turbine", ["T1", "T2"], CLEAN, "400D"),
        ("Aggregat", ["north", "south"], CLEAN, "0s"),
        ("name", ["north", "south"], CLEAN, "7s"),
        ("Wind_turbine_name", ["R1", "R2"], CLEAN, "400D"),
        ("engine", [1, 2], CLEAN, "400D"),
        ("wtg", [1, 2], CLEAN, "0s"),
        ("machine", ["P1", "P2"], LONG, "0s"),
        ("Aggregat", ["P1", "P2"], LONG, "0s"),
        ("Aggregat", ["north", "south"], CLEAN, "7s"),
        ("wtg", [1, 2], CLEAN, "3h"),
        ("Aggregat", ["P1", "P2"], LONG, "7s"),
    ],
)
def test_machines_are_never_merged(tmp_path, column, names, table, offset):
    content = two_machines(column, names, table, offset).to_csv()
    with pytest.raises(InputError, match=f"column '{column}' names 2 machines.*--machine"):
        read_text(tmp_path, content)
    assert_same(read_text(tmp_path, content, machine=str(names[0]).lower()), CLEAN)


@pytest.mark.parametrize("jitter", [0, 5000, 8000, 40_000])
@pytest.mark.parametrize("states", ["in turn", "at random", "in spells"])
def test_one_machine_sorted_by_its_state_stays_one(tmp_path, jitter, states):
    random = np.random.default_rng(1)
    frame = clean(400)
    frame.index += pd.to_timedelta(random.integers(0, jitter + 1, 400), "s").rename("time")
    codes = {
        "in turn": np.arange(400) % 2,
        "at random": random.integers(0, 2, 400),
        "in spells": np.arange(400) // 25 % 2,
    }[states]
    table = frame.assign(recipe=np.array(["fine", "coarse"])[codes])
    assert_same(read_text(tmp_path, table.sort_values("recipe", kind="stable").to_csv()), frame)


@pytest.mark.parametrize("column", ["Shift", "crew name"])
@pytest.mark.parametrize("sensors", [["flow"], ["flow", "pressure"]])
def test_one_machine_sorted_by_uneven_shifts_stays_one(tmp_path, column, sensors):
    frame = clean(90)[sensors]
    hours = np.arange(90) // 3 * 24 + np.tile([6, 13, 22], 30)
    frame.index = (frame.index[0] + pd.to_timedelta(hours, "h")).rename("time")
    table = frame.assign(**{column: ["early", "late", "night"] * 30})
    assert_same(read_text(tmp_path, table.sort_values(column, kind="stable").to_csv()), frame)


def test_spellings_of_one_machine_count_once(tmp_path):
    table = CLEAN.assign(machine=["P-1", "p 1"] * 15 + ["P-2"] * 10)
    with pytest.raises(InputError, match=r"line 32: .* names 2 machines \('P-1', 'P-2'\)"):
        read_text(tmp_path, table.to_csv())


def test_a_machine_is_chosen_in_every_group_of_columns_with_its_own_times(tmp_path):
    table = two_machines("machine", ["P1", "P2"], offset="400D").reset_index()
    table.insert(2, "Time", table["time"] + pd.Timedelta("1s"))
    content = table.to_csv(index=False)
    frame = read_text(tmp_path, content, machine="P1")
    assert {name: frame[name].dropna().tolist() for name in frame} == CLEAN.to_dict("list")
    with pytest.raises(InputError, match="no row belongs to the machine 'P3'"):
        read_text(tmp_path, content, machine="P3")


@pytest.mark.parametrize("names", [["P1", "P2"], ["P1", "P1"]])
def test_a_machine_that_is_not_there(tmp_path, names):
    with pytest.raises(InputError, match=r"no row belongs to the machine 'P3'.*'P1'"):
        read_text(tmp_path, two_machines("machine", names, offset="1s").to_csv(), machine="P3")


def test_the_machine_does_not_matter_to_a_file_that_names_none(tmp_path):
    assert_same(read_text(tmp_path, CLEAN.assign(site="north").to_csv(), machine="P3"), CLEAN)


@pytest.mark.parametrize(
    "column",
    [
        {"RECORD": np.arange(40) % 25},
        {"#": np.arange(40)},
        {"No.": np.arange(40) + 500},
        {"Sample": np.arange(40)},
        {"LoggerID": 7000},
        {"Serial Number": 10246242},
        {"S/N": 10246242},
        {"pump": ["ON", "OFF"] * 20},
        {"remark": [f"checked valve {row}" for row in range(40)]},
        {"last service": "2023-11-02"},
    ],
    ids="".join,
)
def test_bookkeeping_and_text_are_not_sensors(tmp_path, column):
    frame = read_text(tmp_path, CLEAN.assign(**column).to_csv())
    assert_same(frame, CLEAN)
    assert repr(*column) in notes(frame)


def test_a_leading_counter_under_any_name(tmp_path):
    assert_same(read_text(tmp_path, CLEAN.reset_index().rename_axis("Lfd").to_csv()), CLEAN)


@pytest.mark.parametrize(
    "column",
    [
        {"NO": [3, 5] * 20},
        {"count": [3, 5] * 20},
        {"Id": 2.5},
        {"pump": [0, 1] * 20},
        {"sensor": [3, 5] * 20},
        {"compressor": np.arange(40) + 0.5},
        {"run hours": np.arange(40)},
        {"motor": ["5 A", "6 A"] * 20},
    ],
    ids="".join,
)
def test_sensors_with_misleading_names(tmp_path, column):
    frame = read_text(tmp_path, CLEAN.assign(**column).to_csv())
    assert frame.shape == (40, 3)


def test_unnamed_series_that_take_turns_are_told_apart_by_their_levels(tmp_path):
    both = pd.concat([CLEAN.assign(Ort="a"), (CLEAN + 900).shift(freq="7s").assign(Ort="b")])
    with pytest.raises(InputError, match="column 'Ort' names 2 machines"):
        read_text(tmp_path, both.to_csv())
    assert list(read_text(tmp_path, both[["Ort", "flow"]].to_csv())) == ["a", "b"]
    assert_same(read_text(tmp_path, CLEAN.assign(shift=["day", "night"] * 20).to_csv()), CLEAN)


def test_the_value_is_found_among_the_columns_of_a_query_result(tmp_path):
    table = LONG.assign(result="", table=[0, 1] * 40, _start="2024-01-01", _measurement="pump")
    assert_same(read_text(tmp_path, table.to_csv()), CLEAN)


def test_a_quality_column_for_each_sensor(tmp_path):
    table = CLEAN.assign(**{"flow.Quality": ["Bad"] + ["Good"] * 39})
    assert_same(read_text(tmp_path, table.to_csv()), CLEAN.replace(CLEAN.iloc[0, 0], np.nan))


def test_a_unit_that_changes_is_refused(tmp_path):
    table = CLEAN[["pressure"]].assign(unit=["bar"] * 20 + ["psi"] * 20)
    with pytest.raises(InputError, match="line 22: 'pressure' is in 'psi' here, but in 'bar'"):
        read_text(tmp_path, table.to_csv())
