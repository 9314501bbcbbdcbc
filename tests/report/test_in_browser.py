"""The pages in headless Chromium, offline and in a time zone far from the data's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cpdflow.report import MachineView, figure_json, plotly_js, write_fleet_report, write_report
from tests.report.machines import HOSTILE, logged, stored, surveyed, worn

X_RANGES = "[...document.querySelectorAll('.plot')].map(plot => plot._fullLayout.xaxis.range)"
OVERFLOW = "document.documentElement.scrollWidth - innerWidth"


@pytest.fixture(scope="module")
def watched_page(browser):
    """One tab for all tests, with a list of its errors and of requests that are not for a file."""
    page = browser.new_page(offline=True, timezone_id="Pacific/Auckland")
    faults = []
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request))
    return page, faults


@pytest.fixture
def page(watched_page):
    page, faults = watched_page
    faults.clear()
    page.set_viewport_size({"width": 1000, "height": 500})
    yield page
    assert faults == []


@pytest.fixture
def show(page, tmp_path):
    return lambda machine: page.goto(write_report(machine, tmp_path / "report.html").as_uri())


def hover_text(page, marker):
    marker.scroll_into_view_if_needed()
    page.mouse.move(0, 0)
    page.wait_for_selector(".hovertext", state="detached")
    box = marker.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".hovertext").text_content()


def test_the_report_tells_the_story_zooms_prints_and_fits_a_phone(page, show):
    show(stored())
    assert page.locator("h2").all_inner_texts() == [
        "What is due",
        "The sensors",
        "Services",
        "The log beside the sensors",
        "Alarms",
        "More detail",
    ]
    assert "Confirmed by planner on 27 Oct 2024: Seal replaced" in page.inner_text("#event-1")
    assert "provisional" in page.inner_text("#event-2")
    assert page.locator("#set-aside .tag").all_text_contents() == ["withdrawn", "dismissed"]
    numbers = [
        plot.locator(".textpoint").all_text_contents() for plot in page.locator(".plot").all()
    ]
    assert numbers == [["1", "2"], ["3", "1", "2"]]
    whole = page.evaluate(X_RANGES)

    plot = page.locator(".plot").first
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 120)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 120, steps=3)
    page.mouse.up()
    page.wait_for_selector("#reset-zoom")
    first, second = page.evaluate(X_RANGES)
    assert first == second
    assert "2024-03" < first[0] < first[1] < "2024-08"

    # Plotly counts presses within half a second as one gesture.
    page.wait_for_timeout(600)
    page.mouse.dblclick(box["x"] + 100, box["y"] + 120)
    page.wait_for_selector("#reset-zoom", state="hidden")

    page.click("#event-2 button")
    assert all("2024-08" < start < "2024-09-07" < end for start, end in page.evaluate(X_RANGES))
    page.click("#reset-zoom")
    assert page.evaluate(X_RANGES) == whole

    page.evaluate(
        "addEventListener('beforeprint', () => printed = sensors.querySelector('svg').clientWidth)"
    )
    assert page.pdf(format="A4").startswith(b"%PDF")
    assert page.evaluate("printed") == 680

    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(f"{OVERFLOW} <= 0")


def test_the_report_opens_with_each_components_indicator_and_its_own_services(page, show):
    show(logged(replace(surveyed(), warnings=[HOSTILE], notes=[HOSTILE]), "2024-04-10"))
    assert page.inner_text("#warnings li") == HOSTILE
    assert page.inner_text("#taken-as").strip() == (
        "Taken as wear: flow; separately filter. Taken as load and conditions: speed. "
        "Taken as a record, not searched: cip."
    )
    assert page.locator("#sensors figcaption").all_inner_texts() == [
        "flow m³/h, at the same speed",
        "filter",
    ]
    flow, filters = page.locator("#sensors .plot").all()
    assert flow.locator(".textpoint").all_text_contents() == ["1", "3"]
    assert filters.locator(".textpoint").all_text_contents() == ["2", "4"]
    assert [plot.locator(".xy2 .point").count() for plot in (flow, filters)] == [3, 2]
    assert flow.evaluate("plot => plot.data.at(-2).y[0]") > 45
    page.set_viewport_size({"width": 360, "height": 700})
    page.wait_for_function(f"{OVERFLOW} <= 0")


def test_users_text_stays_text_in_the_page_and_in_plotly(page, show):
    machine = stored(HOSTILE, text="<b>x</b> &amp;", sensors=("<script>", HOSTILE))
    show(replace(machine, units={"<script>": "<i>%{x}</i>"}, settings={HOSTILE: HOSTILE}))
    assert page.inner_text("h1") == HOSTILE
    assert page.locator("figcaption b").all_inner_texts() == ["<script>", HOSTILE]
    assert page.locator("a[href=x]").count() == 0

    plot = page.locator(".plot").first
    assert "<b>x</b> &amp;" in hover_text(
        page, plot.locator(".xy2 .trace").nth(-2).locator(".point").last
    )
    plot.evaluate(
        "p => Plotly.Fx.hover(p, [{curveNumber: p.data.length - 1, pointNumber: 0}], 'xy3')"
    )
    page.wait_for_selector(".hovertext:has-text('50 <i>%{x}</i>')")
    assert page.evaluate("window.ran") is None


def test_an_embedded_figure_keeps_text_as_text_and_times_on_the_machines_clock(page, tmp_path):
    index = pd.date_range("2024-10-20", periods=400, freq="h", tz="Europe/Oslo")
    figure = figure_json(worn(index=index, sensors=(HOSTILE, "<br>")))
    (tmp_path / "host.html").write_text(
        f"<meta charset=utf-8><div id=plot></div><script id=data type=application/json>{figure}"
        f"</script><script>{plotly_js()}</script>"
        "<script>Plotly.newPlot('plot', JSON.parse(data.textContent))</script>"
    )
    page.goto((tmp_path / "host.html").as_uri())
    assert page.locator(".annotation").all_text_contents() == [f"{HOSTILE}  m³/h", "<br>"]
    assert page.evaluate("window.ran") is None
    drawn_at = page.evaluate("plot._fullLayout.xaxis.c2d(plot.calcdata.at(-2)[250].x)")
    assert drawn_at == "2024-10-30 09:00"


def test_a_signal_without_times_whose_wild_reading_is_marked_on_the_edge(page, show):
    machine = worn(index=pd.RangeIndex(400))
    machine.readings.iloc[30, 0] = 9000
    show(machine)
    low, high = page.eval_on_selector(".plot", "plot => plot._fullLayout.yaxis3.range")
    assert 20 < low < 30 < 50 < high < 60
    assert page.locator(".beyond").all_inner_texts() == [
        "arrows mark readings off the scale: 9000",
        "",
    ]
    assert "9,000" in hover_text(page, page.locator(".xy3 .point").first)

    assert "readings 98 to 101" in page.inner_text("#event-1")
    assert "1970" not in page.inner_text("main")
    page.click("#event-2 button")
    start, end = page.evaluate(X_RANGES)[0]
    assert 200 < start < 250 < end < 300


def test_odd_sensors_without_events_are_drawn_and_the_many_are_folded(page, show):
    readings = pd.DataFrame({"empty": np.nan, "stuck": 5.0, "once": [1.0] + [np.nan] * 9})
    readings = readings.join(pd.DataFrame(np.eye(10, 11)).add_prefix("s"))
    show(MachineView(name="", readings=readings))
    assert page.inner_text(".headline") == "The sensors show no service and no other change."
    page.click("summary:has-text('12 more plots')")
    page.locator(".plot").nth(2).locator(".point").wait_for()
    page.locator(".plot").last.scroll_into_view_if_needed()
    page.locator(".plot").last.locator(".point").first.wait_for()


def test_the_fleet_puts_attention_on_top_and_links_to_working_pages(page, tmp_path):
    fleet = [worn(f"Pump {number}") for number in range(10, 0, -1)]
    fleet += [
        stored(HOSTILE),
        logged(worn("Oslo", index=pd.date_range("2024", periods=400, tz="CET")), "2024-04-10"),
        worn("Rig", index=pd.RangeIndex(400)),
        replace(worn("Quiet"), silent=True),
        MachineView(name="Broken", error=HOSTILE),
    ]
    page.goto(write_fleet_report(fleet, tmp_path, title=HOSTILE).as_uri())
    assert page.inner_text(".headline") == "4 of 15 machines need attention."
    assert page.locator(".attention a").all_inner_texts() == [
        *[HOSTILE, HOSTILE, "Oslo"],
        *["Broken", "Quiet", HOSTILE, HOSTILE],
    ]
    assert page.locator(".bad .attention span").first.inner_text() == HOSTILE
    names = page.locator(".label a").all_text_contents()
    assert names[:6] == [HOSTILE, "Oslo", "Broken", "Quiet", "Pump 1", "Pump 2"]
    assert page.evaluate("window.ran") is None

    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate(OVERFLOW) <= 0
    page.fill("#filter", "<SCRIPT")
    page.locator(".row.machine:visible a.service").last.click()
    page.wait_for_selector(".plot .js-line", state="attached")
    assert (page.inner_text("h1"), page.inner_text(":target time")) == (HOSTILE, "7 Sep 2024")
    page.click("text=All machines")
    page.wait_for_selector("#timeline")
