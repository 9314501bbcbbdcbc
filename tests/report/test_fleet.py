import gc
import re
import weakref
from dataclasses import replace

import pandas as pd

from cpdflow.report import MachineView, page_name, write_fleet_index, write_fleet_report
from tests.report.machines import stored, worn


def test_page_names_are_safe_and_distinct_on_any_file_system():
    names = ["a", "A", "a/b", "a b", "../a", "", ".", "CON", "index", "泵", "阀", "é", "e\u0301"]
    names += ["x" * 300, "x" * 301, "a\x00", "\udc80"]
    pages = [page_name(name) for name in names]
    assert len({page.lower() for page in pages}) == len(names)
    assert all(re.fullmatch(r"machines/\w[\w-]{,60}\.html", page, re.ASCII) for page in pages)


def test_pages_share_one_plotly_and_only_those_of_departed_machines_are_removed(tmp_path):
    write_fleet_report([worn("kept"), worn("sold")], tmp_path)
    (tmp_path / "machines" / "notes.html").write_text("a planner's own")
    library = (tmp_path / "plotly.min.js").stat()

    write_fleet_report([worn("kept")], tmp_path)

    files = {str(path.relative_to(tmp_path)) for path in tmp_path.rglob("*") if path.is_file()}
    assert files == {"index.html", "plotly.min.js", page_name("kept"), "machines/notes.html"}
    assert (tmp_path / "plotly.min.js").stat().st_ino == library.st_ino
    assert (tmp_path / page_name("kept")).stat().st_size < 100_000


def test_readings_are_let_go_machine_by_machine(tmp_path):
    frames = []

    def machines():
        for number in range(5):
            machine = stored(f"m{number}")
            frames.append(weakref.ref(machine.readings))
            yield machine
        gc.collect()
        assert [frame() is None for frame in frames[:4]] == [True] * 4

    write_fleet_report(machines(), tmp_path)
    assert len(frames) == 5


def test_the_index_of_2000_machines_is_small_and_links_them_all(tmp_path):
    machine = MachineView(name="", events=worn().events, span=tuple(worn().readings.index[[0, -1]]))
    fleet = [replace(machine, name=f"Pump {number}") for number in range(2000)]
    index = write_fleet_index(fleet, tmp_path).read_text()
    assert len(index) < 2_000_000
    assert re.findall(r'"label"><a class="name" href="(.*?)"', index) == [
        page_name(machine.name) for machine in fleet
    ]


def test_an_empty_fleet_says_so(tmp_path):
    assert "no machines yet" in write_fleet_report([], tmp_path).read_text()


def test_a_shared_event_is_shown_once_and_counts_for_no_machine(tmp_path):
    def sharing(name, other, days):
        shared, own = worn().events
        time = shared.event.time + pd.Timedelta(days=days)
        event = replace(shared.event, time=time, shared_with=(other,))
        return replace(worn(name), events=[replace(shared, event=event, new=True), own])

    index = write_fleet_index([sharing("A", "B", 0), sharing("B", "A", 1)], tmp_path).read_text()
    assert "2 likely services, 0 other changes and 1 plant-wide event." in index
    assert "No machine needs attention, but see 1 new plant-wide event." in index
    assert re.findall(r'#event-1">(.*?)<', index) == ["A and B"]


def test_a_doubt_about_the_data_needs_attention(tmp_path):
    machine = replace(worn(), warnings=["Left out 40 rows."])
    index = write_fleet_index([machine], tmp_path).read_text()
    assert "1 of 1 machine needs attention." in index
    assert "Left out 40 rows." in index
