"""Layouts in the manner of weather services, loggers and historians. All values are invented."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from cpdflow import DataWarning
from tests.sources.samples import read_text

TIMES = pd.date_range("2024-03-14", periods=72, freq="h")
A, B = np.random.default_rng(0).normal([20, 3], [1, 0.2], (72, 2)).round(2).T
ROWS = list(zip(TIMES, A.tolist(), B.tolist(), strict=True))


def text(head, row, foot="", comma=False):
    """`row` is a format of the time t, the readings a and b, the row's number n and the epoch e."""
    lines = []
    for n, (t, *readings) in enumerate(ROWS):
        a, b = (f"{value:.2f}".replace(".", "," if comma else ".") for value in readings)
        lines.append(row.format(t=t, a=a, b=b, n=n + 1, e=int(t.timestamp()), h=t.hour + 1))
    return "\n".join([head, *lines, foot]).lstrip("\n")


def epoch(time):
    return int(time.timestamp())


def iso(time):
    return time.isoformat() + "Z"


EXPORTS = {
    "a station's number, ten digits and an end mark": text(
        "STATIONS_ID;MESS_DATUM;TT_TU;RF_TU;eor", "        433;{t:%Y%m%d%H};  {a};  {b};eor"
    ),
    "names and units behind a hash": text(
        "#YY  MM DD hh mm WSPD GST\n#yr  mo dy hr mn m/s  m/s", "{t:%Y %m %d %H %M} {a} {b}"
    ),
    "hours under a commented header": text(
        "# SOURCE: a weather service\n# T : temperature\n#\n# STN,YYYYMMDD,   HH,    T,    P",
        "  260,{t:%Y%m%d},{t.hour:5},{a},{b}",
    ),
    "widths under the names, and codes beside the values": text(
        "# Gauge\n#\nagency_cd\tsite_no\tdatetime\t69_00060\t69_00060_cd\t70_00065\t70_00065_cd\n"
        "5s\t15s\t20d\t14n\t10s\t14n\t10s",
        "GOV\t01646500\t{t:%Y-%m-%d %H:%M}\t{a}\tP\t{b}\tA",
    ),
    "a legend below": text(
        "Latitude (decimal degrees):\t45.000\nElevation (m):\t250\n\n\ntime,G(i),T2m",
        "{t:%Y%m%d:%H%M},{a},{b}",
        "\nG(i): Irradiance on the plane (W/m2)\nT2m: 2-m air temperature (degree Celsius)\n",
    ),
    "a table of facts above": text(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "52.5,13.4,38.0,0,GMT,GMT\n\ntime,heat (°C),wind (km/h)",
        "{t:%Y-%m-%dT%H:%M},{a},{b}",
    ),
    "facts above calendar columns": text(
        "Source,Location ID,City,Latitude,Longitude,Time Zone,Elevation\n"
        "DB,149190,-,39.7,-105.2,-7,1820\nYear,Month,Day,Hour,Minute,GHI,Wind",
        "{t.year},{t.month},{t.day},{t.hour},0,{a},{b}",
    ),
    "a block of header, and short names for the calendar": text(
        "-BEGIN HEADER-\nDates (month/day/year): 03/14/2024 through 03/16/2024\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2M,WS",
        "{t.year},{t.month},{t.day},{t.hour},{a},{b}",
    ),
    "an interval with its zone": text(
        '"Time (UTC)","Forecast [MW]","Load [MW]"',
        '"{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59","{a}","{b}"',
    ),
    "from and to": text(
        "Datum;Anfang;Ende;Wind [MWh];Sonne [MWh]",
        "{t:%d.%m.%Y;%H:%M;%H}:59;{a};{b}",
        comma=True,
    ),
    "milliseconds in a column, and a status for each tag": text(
        ";Date,Time,Millitm,Marker,FT1,Sts_00,PT1,Sts_01", "{t:%m/%d/%Y,%H:%M:%S},000, ,{a}, ,{b}, "
    ),
    "a time for each trend": text(
        '"Flow Time";"Flow ValueY";"Head Time";"Head ValueY"',
        "{t:%d.%m.%Y %H:%M:%S};{a};{t:%d.%m.%Y %H:%M:%S};{b}",
        comma=True,
    ),
    "annotated, in the long form": text(
        "#group,false,false,true,true,false,false,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,double,string,"
        "string\n#default,mean,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement",
        ",,0,2024-03-14T00:00:00Z,2024-03-18T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ},{a},flow,pump\n"
        ",,1,2024-03-14T00:00:00Z,2024-03-18T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ},{b},head,pump",
    ),
    "entities and their states": text(
        "entity_id,state,last_changed",
        "sensor.a,{a},{t:%Y-%m-%dT%H:%M:%S}.000Z\nsensor.b,{b},{t:%Y-%m-%dT%H:%M:%S}.000Z",
    ),
    "a feed with entries": text(
        "created_at,entry_id,field1,field2,latitude", "{t:%Y-%m-%d %H:%M:%S} UTC,{n},{a},{b},"
    ),
    "a scan, a time and an alarm for each channel": text(
        "Name:,Data\nChannel,Name,Function\n101,,Temp\n102,,Temp\n"
        "Scan,Time,101 (C),Alarm 101,102 (C),Alarm 102",
        "{n},{t:%m/%d/%Y %H:%M:%S}:000,{a},LO,{b},LO",
    ),
    "signs apart from their numbers": text(
        "No.,Date&Time,ms,CH1,CH2\nNO.,Time,ms,degC,V",
        "{n},{t:%Y/%m/%d %H:%M:%S},0,+ {a},+  {b}",
    ),
    "a database's console": text(
        "        time         | flow  | head\n---------------------+-------+------",
        " {t:%Y-%m-%d %H:%M:%S} | {a} | {b}",
        "(72 rows)\n",
    ),
    "a table with borders": text(
        "| time | flow | head |\n|---|---|---|", "| {t:%Y-%m-%d %H:%M} | {a} | {b} |"
    ),
    "names with spaces, in aligned columns": text(
        "Date        Time      Oil temp   Oil press", "{t:%Y-%m-%d  %H:%M:%S}  {a:>8}   {b:>9}"
    ),
    "a name before each value": text("", "{t:%Y-%m-%d %H:%M:%S} temp={a} press={b}"),
    "the same, between commas": text("", "{t:%Y-%m-%d %H:%M:%S}, temp: {a}, press: {b}"),
    "a time in brackets": text("", "[{t:%Y-%m-%d %H:%M:%S}] {a} {b}"),
    "formulas that keep text": text("time,a,b", '="{t:%Y-%m-%d %H:%M}",="{a}",="{b}"'),
    "each line in quotes": text('"time,a,b"', '"{t:%Y-%m-%d %H:%M},{a},{b}"'),
    "a controller's literal": text("time;a;b", "DT#{t:%Y-%m-%d-%H:%M:%S};{a};{b}"),
    "a mainframe's stamp": text("time;a;b", "{t:%Y-%m-%d-%H.%M.%S}.000000;{a};{b}"),
    "colons in the date": text("time,a,b", "{t:%Y:%m:%d %H:%M:%S},{a},{b}"),
    "underscores throughout": text("time,a,b", "{t:%Y_%m_%d_%H_%M_%S},{a},{b}"),
    "the time of day first": text("time,a,b", "{t:%H:%M:%S %d/%m/%Y},{a},{b}"),
    "a browser's date": text(
        "time,a,b", "{t:%a %b %d %Y %H:%M:%S} GMT+0000 (Coordinated Universal Time),{a},{b}"
    ),
    "Chinese units of time": text("时间,温度,压力", "{t:%Y年%m月%d日 %H时%M分},{a},{b}"),
    "Japanese hours": text(
        "年月日時,気温,気圧", "{t.year}年{t.month}月{t.day}日{t.hour}時,{a},{b}"
    ),
    "Korean afternoons": text("시간,온도,압력", "{t:%Y-%m-%d %p %I:%M:%S},{a},{b}")
    .replace("AM", "오전")
    .replace("PM", "오후"),
    "Chinese afternoons": text("时间,温度,压力", "{t:%Y/%m/%d %p%I:%M:%S},{a},{b}")
    .replace("AM", "上午")
    .replace("PM", "下午"),
    "an hour with no minutes": text("time,a,b", "{t:%m/%d/%Y %I %p},{a},{b}"),
    "a word after the time": text("Zeit;a;b", "{t:%d.%m.%Y %H:%M} Uhr;{a};{b}", comma=True),
    "formats in the names": text(
        "Date (MM/DD/YYYY),Time (HH:MM),a,b",
        "{t:%m/%d/%Y,%H}:00,{a},{b}",
    ),
    "an hour's span": text("Date,Hours,a,b", "{t:%d-%m-%Y},{t:%H} - {h:02},{a},{b}"),
    "an hour's span with minutes": text("Date,Period,a,b", "{t:%Y-%m-%d,%H}:00-{h:02}:00,{a},{b}"),
    "the clock far from its date": text("clock,a,b,day", "{t:%H:%M},{a},{b},{t:%Y-%m-%d}"),
    "a column for AM and PM": text("Date,Time,Half,a,b", "{t:%m/%d/%Y,%I:%M,%p},{a},{b}"),
    "AM and PM after a space": text("Date Time a b", "{t:%m/%d/%Y %I:%M %p} {a} {b}"),
    "one letter for AM and PM": text("Date,Time,a,b", "{t:%m/%d/%Y,%I:%M %p},{a},{b}")
    .replace("AM", "a")
    .replace("PM", "p"),
    "a time of day on a database's day zero": text(
        "Date,Time,a,b", "{t:%Y-%m-%d} 00:00:00,1899-12-30 {t:%H:%M:%S},{a},{b}"
    ),
    "an epoch with no header": text("", "{e},{a},{b}"),
    "a wrapped epoch": json.dumps(
        {"d": {"results": [{"At": f"/Date({epoch(t)}000)/", "a": a, "b": b} for t, a, b in ROWS]}}
    ),
    "a document database's dump": "\n".join(
        json.dumps({"_id": {"$oid": f"65f{n:021x}"}, "ts": {"$date": iso(t)}, "a": a, "b": b})
        for n, (t, a, b) in enumerate(ROWS)
    ),
    "hits of a search": json.dumps(
        {
            "took": 3,
            "hits": {
                "total": {"value": 72},
                "hits": [
                    {"_id": f"x{n}", "_source": {"@timestamp": iso(t), "a": a, "b": b}}
                    for n, (t, a, b) in enumerate(ROWS)
                ],
            },
        }
    ),
    "keyed by sensor, then by digits of time": json.dumps(
        {
            "geometry": {"type": "Point", "coordinates": [4.0, 52.0, 3.1]},
            "properties": {
                "parameter": {
                    "T2M": {f"{t:%Y%m%d%H}": a for t, a, _ in ROWS},
                    "WS": {f"{t:%Y%m%d%H}": b for t, _, b in ROWS},
                }
            },
        }
    ),
    "telemetry by key": json.dumps(
        {
            "a": [{"ts": epoch(t) * 1000, "value": str(a)} for t, a, _ in ROWS],
            "b": [{"ts": epoch(t) * 1000, "value": str(b)} for t, _, b in ROWS],
        }
    ),
    "targets with data points": json.dumps(
        [
            {"target": "a", "datapoints": [[a, epoch(t)] for t, a, _ in ROWS]},
            {"target": "b", "datapoints": [[b, epoch(t)] for t, _, b in ROWS]},
        ]
    ),
    "a list for each entity": json.dumps(
        [
            [
                {
                    "entity_id": name,
                    "state": str(row[at]),
                    "last_changed": iso(row[0]),
                }
                for row in ROWS
            ]
            for at, name in ((1, "sensor.a"), (2, "sensor.b"))
        ]
    ),
    "features": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [
                {
                    "geometry": {"type": "Point", "coordinates": [4.0, 52.0]},
                    "properties": {
                        "timestamp": iso(t),
                        "heat": {"unitCode": "degC", "value": a},
                        "wind": {"unitCode": "km_h-1", "value": b},
                    },
                }
                for t, a, b in ROWS
            ],
        }
    ),
    "rows under a row of names": json.dumps(
        [["time_tag", "a", "b"], *([f"{t}.000", str(a), str(b)] for t, a, b in ROWS)]
    ),
    "a frame's fields and values": json.dumps(
        {
            "schema": {"fields": [{"name": "Time"}, {"name": "a"}, {"name": "b"}]},
            "data": {"values": [[epoch(t) * 1000 for t in TIMES], A.tolist(), B.tolist()]},
        }
    ),
    "pandas' own JSON": pd.DataFrame({"time": TIMES, "a": A, "b": B}).to_json(date_format="iso"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_two_sensors_and_their_times(tmp_path, name):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        frame = read_text(tmp_path, EXPORTS[name])
    assert frame.to_numpy().T.tolist() == [A.tolist(), B.tolist()]
    assert list(frame.index.tz_localize(None)) == list(TIMES)


MONTHS = pd.date_range("2018", periods=72, freq="MS")


@pytest.mark.parametrize("head", ["year,month,decimal date,a", "Vuosi,Kk,Aika2,a"])
def test_a_year_and_a_month_are_not_a_year_and_a_day(tmp_path, head):
    rows = [
        f"{t.year},{t.month},{t.year + (t.month - 0.5) / 12:.4f},{a}"
        for t, a in zip(MONTHS, A, strict=True)
    ]
    frame = read_text(tmp_path, "\n".join([head, *rows]))
    assert frame.to_dict() == {"a": dict(zip(MONTHS, A, strict=True))}


def test_a_row_for_each_year(tmp_path):
    wide = pd.DataFrame(A.reshape(6, 12), range(2018, 2024), MONTHS[:12].strftime("%b"))
    frame = read_text(tmp_path, wide.to_csv(index_label="Year"))
    assert frame.to_dict() == {"value": dict(zip(MONTHS, A, strict=True))}


def test_a_row_for_each_month(tmp_path):
    days = pd.date_range("2023-01-01", periods=72)
    wide = pd.Series(A, [days.year, days.month, days.day]).unstack().add_prefix("D")
    frame = read_text(tmp_path, wide.to_csv(index_label=["Year", "Month"]))
    assert frame.dropna().to_dict() == {"value": dict(zip(days, A, strict=True))}


@pytest.mark.parametrize(
    ("export", "warning"),
    [
        (text("Year,a,b", "{t.year},{a},{b}"), "'Year' holds years"),
        (text("time,a,b", "{e}0000000,{a},{b}"), "'time' gives no dates"),
    ],
    ids=["years", "ticks"],
)
def test_a_time_that_is_not_understood_is_warned_of(tmp_path, export, warning):
    with pytest.warns(DataWarning, match=warning):
        assert list(read_text(tmp_path, export)) == ["a", "b"]


def test_tags_that_are_spelt_almost_alike_are_warned_of(tmp_path):
    export = text("time,tag,value", "{t},flow,{a}\n{t},head,{b}").replace("flow", "FLOW", 1)
    with pytest.warns(DataWarning, match="'FLOW' and 'flow' for two sensors"):
        read_text(tmp_path, export)
