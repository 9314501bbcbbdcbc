import datetime

import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.maintenance.log import WorkOrder
from cpdflow.sources import read_log
from tests.sources.samples import write

T = pd.Timestamp
CLEANING = WorkOrder(T("2024-01-15"), T("2024-01-17"), "P-101", "Clean the membranes", "1001")
SEAL = WorkOrder(T("2024-03-02"), None, "P-101", "Replace seal", "1002")

EXPORTS = {
    "plain": """\
id,start,end,machine,description
1002,2024-03-02,,P-101,Replace seal
1001,2024-01-15,2024-01-17,P-101,Clean the membranes
""",
    "Maximo": """\
WONUM,DESCRIPTION,LOCATION,ASSETNUM,STATUS,REPORTDATE,SCHEDSTART,ACTSTART,ACTFINISH,CHANGEDATE
1001,Clean the membranes,HALL1,P-101,COMP,1/2/24,1/10/24,1/15/24,1/17/24,6/1/24
1002,Replace seal,HALL1,P-101,CLOSE,2/1/24,3/2/24,,,6/1/24
1003,Paint,HALL1,P-101,CAN,2/1/24,3/5/24,3/5/24,,6/1/24
1004,Inspect,HALL1,P-101,WAPPR,2/1/24,4/5/24,,,6/1/24
""",
    "SAP": """\
List of orders

Order;Created on;Bas. start date;Actual start;Actual finish;Functional Loc.;Equipment;Short text
1001;02.01.2024;10.01.2024;15.01.2024;17.01.2024;1000-RO;P-101;Clean the membranes
1002;01.02.2024;01.03.2024;02.03.2024;02.03.2024;1000-RO;P-101;Replace seal
1004;01.02.2024;01.04.2024;00.00.0000;00.00.0000;1000-RO;P-101;Inspect
""",
    "hosted": """\
Work Order #,Title,Due Date,Start Date,Completed On,Asset Name,Status,Hours
1001,Clean the membranes,"Jan 10, 2024","Jan 15, 2024","Jan 17, 2024",P-101,Done,4.5
1002,Replace seal,"Mar 1, 2024",,"Mar 2, 2024",P-101,Done,1
""",
    "spans in one cell": """\
Ref\tWhen\tPump\tWhat was done
1001\t15/01/2024 - 17/01/2024\tP-101\tClean the membranes
1002\t02/03/2024\tP-101\tReplace seal
""",
    "serial days": """\
WO,Date from,Date to,Asset,Notes
1001,45306,45308,P-101,Clean the membranes
1002,45353,,P-101,Replace seal
""",
}


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_exports_of_maintenance_systems(tmp_path, name, encoding):
    assert read_log(write(tmp_path, EXPORTS[name].encode(encoding))) == [CLEANING, SEAL]


def test_a_frame_a_workbook_and_records(tmp_path):
    frame = pd.DataFrame(map(vars, [SEAL, CLEANING]))
    frame.to_excel(tmp_path / "log.xlsx", index=False, startrow=2)
    for log in (frame, frame.set_index("start"), tmp_path / "log.xlsx", frame.to_dict("records")):
        assert read_log(log) == [CLEANING, SEAL]


@pytest.mark.parametrize(
    "log",
    [
        ["2024-03-02", "15 Jan 2024"],
        [datetime.date(2024, 3, 2), T("2024-01-15")],
        pd.to_datetime(["2024-03-02", "2024-01-15"]),
        pd.to_datetime(["2024-03-02", "2024-01-15"]).to_numpy(),
        pd.Series(["2024-03-02", None, "2024-01-15"]),
        [("2024-01-15", "2024-01-17"), SEAL],
    ],
)
def test_lists_of_dates(log):
    assert [order.start for order in read_log(log)] == [CLEANING.start, SEAL.start]


def test_a_file_of_bare_dates_and_an_empty_log(tmp_path):
    assert len(read_log(write(tmp_path, "2024-01-15\n2024-03-02 10:30\n"))) == 2
    assert read_log(write(tmp_path, "date,machine,description\n")) == []
    assert read_log([]) == []


def test_times_of_day_and_zones(tmp_path):
    path = write(tmp_path, "Date,Time,Duration\n2024-01-15,14:30,02:00\n")
    assert read_log(path, timezone="Europe/Berlin")[0].start == T("2024-01-15 13:30Z")


FLEET = """\
date,asset id,asset name,description
2024-01-15,17,P-101,Clean
2024-01-16,18,P-102,Clean
2024-01-17,,,Plant shutdown
2024-01-18,19,"P-102, P-101",Flush both
"""


def test_choosing_the_machine(tmp_path):
    path = write(tmp_path, FLEET)
    assert [order.start.day for order in read_log(path, machine="p101")] == [15, 17, 18]
    assert [order.start.day for order in read_log(path, machine="18")] == [16, 17]
    everything = read_log(path, every_machine=True)
    assert [order.start.day for order in everything if order.concerns("P-101")] == [15, 17, 18]
    with pytest.raises(InputError, match=r"3 machines.*--machine"):
        read_log(path)


def test_what_is_left_out_is_said(tmp_path, caplog):
    assert read_log(write(tmp_path, EXPORTS["Maximo"]), machine="P-999") == []
    assert "left out 2 orders" in caplog.text
    assert "no order for 'P-999', only for 'P-101'" in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("date,what\n2024-01-15,a\nearly March,b\nMay,c\n", "line 3: 'early March'.*not a date"),
        ("date,what\n03/01/2024,a\n05/02/2024,b\n", "line 2: '03/01/2024' could be.*2024-01-31"),
        ("start,end\n2024-01-15,2024-01-10\n", "line 2: the work ends on 2024-01-10, before"),
        ("machine,what\nP1,clean\n", "no column holds dates"),
    ],
)
def test_a_log_that_is_mostly_unreadable_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_log(write(tmp_path, content))


@pytest.mark.parametrize(
    "row", ["early March,b", "2024-02-30,b", "2024-02-01,seal, bearing and 2 belts"]
)
def test_a_bad_row_costs_that_row(tmp_path, caplog, row):
    orders = read_log(write(tmp_path, f"date,what\n2024-01-15,a\n{row}\n2024-03-15,c\n"))
    assert [order.description for order in orders] == ["a", "c"]
    assert "line 3" in caplog.text


@pytest.mark.parametrize(
    ("status", "counts"),
    [(status, True) for status in ("CLSD CNF", "REL CNF PRT", "Closed - Complete", "TABG RÜCK")]
    + [(status, False) for status in ("TECO NCMP", "REL PCNF", "Closed (not done)", "In Progress")]
    + [(status, False) for status in ("Closed Skipped", "Won't do", "INPRG", "CLSD DLFL", "Z7")],
)
def test_a_planned_date_counts_only_for_work_that_was_done(status, counts):
    log = pd.DataFrame({"Due date": ["2024-01-15", "2024-02-15"], "Status": ["Done", status]})
    assert len(read_log(log)) == 1 + counts


def test_statuses_that_are_all_unknown_are_shown(caplog):
    assert len(read_log([{"date": "2024-01-15", "status": "Z7"}])) == 1
    assert "status 'Z7' as done" in caplog.text


def test_orders_are_chosen_by_type_or_text(tmp_path):
    content = (
        "date,work type,text\n2024-01-01,PM,Clean\n2024-01-02,PM,Paint rail\n2024-01-03,CM,Seal"
    )
    path = write(tmp_path, content)
    assert [order.description for order in read_log(path, exclude="paint")] == ["Clean", "Seal"]
    assert len(read_log(path, include=["pm"], exclude=["PAINT"])) == 1
    assert read_log([CLEANING, SEAL], include="seal") == [SEAL]


def test_a_file_of_readings_is_named_after_its_machine(tmp_path):
    orders = read_log(write(tmp_path, FLEET), source="p101.csv.gz")
    assert [order.start.day for order in orders] == [15, 17, 18]
    assert read_log([SEAL], source="export.csv") == [SEAL]


def test_machines_are_known_by_their_codes(tmp_path):
    rows = "".join(f"2024-01-1{day},W{day},WEA0{day % 2}\n" for day in range(6))
    with pytest.raises(InputError, match=r"2 machines .* in the column 'Objekt'"):
        read_log(write(tmp_path, "Datum,Beleg,Objekt\n" + rows))


def test_overlapping_exports_count_once_and_like_jobs_twice(tmp_path):
    for name in "ab":
        write(tmp_path, "date,text,side\n2024-01-15,Seal,left\n2024-01-15,Seal,right\n", name)
    assert len(read_log(tmp_path / "*")) == 2


def test_the_format_settles_open_dates():
    assert read_log(["03/01/2024"], time_format="day-first")[0].start == T("2024-01-03")


def test_a_plain_date_is_only_a_plan_while_the_order_is_open(tmp_path):
    statuses = ["Done", "Scheduled", "Not completed", ""]
    content = "date,status\n" + "".join(f"2024-01-1{day},{s}\n" for day, s in enumerate(statuses))
    assert [order.start.day for order in read_log(write(tmp_path, content))] == [10, 13]


def test_the_machine_is_found_in_a_column_of_any_name(tmp_path):
    path = write(tmp_path, "Datum,Aggregat\n15.01.2024,P1\n16.01.2024,P2\n")
    assert [order.start.day for order in read_log(path, machine="P2")] == [16]


def test_placeholder_dates_mean_no_date(tmp_path):
    path = write(tmp_path, "start,end\n2024-01-15,1900-01-01\n2024-01-16,9999-12-31\n")
    assert [order.end for order in read_log(path)] == [None, None]


@pytest.mark.parametrize(
    "text",
    [
        "Date,Task,Done\n2024-03-14,Clean,yes\n2024-04-14,Paint,no\n2024-04-15,Oil,",
        "Date,Task,Cancelled\n2024-03-14,Clean,FALSE\n2024-04-14,Paint,TRUE",
        "Cancelled on,Date,Task\n,2024-03-14,Clean\n2024-04-01,2024-04-14,Paint",
        "Task,Status,Resolution,Date\nClean,Closed,Done,2024-03-14\nOil,Closed,Won't Do,2024-04-14",
        "Datum,Task,Stand\n2024-03-14,Clean,erledigt\n2024-04-14,Paint,offen",
        "日付,作業内容,状態\n2024/03/14,Clean,完了\n2024/04/14,交換,中止\n2024/04/15,交換,未完了",
        "Year,Month,Day,Work\n2024,3,14,Clean",
        "|Short text|Bsc start |Status|\n|----------|----------|------|\n"
        "|Clean     |14.03.2024|TECO  |\n|Seal      |15.04.2024|REL   |",
    ],
)
def test_the_ways_to_say_that_only_the_cleaning_was_done(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    found = [
        (str(order.start.date()), order.description) for order in read_log(tmp_path / "log.csv")
    ]
    assert found == [("2024-03-14", "Clean")]
