from tests.fleet.plant import hour, stepped


def test_a_view_has_the_readings_around_events_the_spikes_and_the_unsearched(local_plant, jumps):
    history = stepped(30_024, [5000])
    local_plant.write(history)
    local_plant.run(until=hour(30_000))
    local_plant.run()
    with local_plant.open() as runner:
        view = runner.view("P1")
    assert (view.reading_count, view.span) == (30_024, (hour(0), hour(30_023)))
    assert len(view.readings) < 4000
    assert view.readings.index[-1] > view.fitted.index[-1]
    assert len(view.readings[hour(4990) : hour(5009)]) == 20
    assert (view.readings["flow"] == history["flow"][view.readings.index]).all()


def test_history_from_the_first_search_is_not_news(local_plant, jumps):
    local_plant.write(stepped(600, [100, 400]))
    local_plant.run(until=hour(300))
    local_plant.run()
    assert [event.new for event in local_plant.views()["P1"].events] == [False, True]


def test_the_log_is_compared_with_the_events_as_people_left_them(local_plant, jumps):
    local_plant.configure('monitor = false\nlog = "orders.csv"')
    local_plant.write(stepped(700, [100, 150, 300, 350, 500], period="1D"))
    orders = "machine,date\nP-1,2020-04-10\nP2; P1,2020-10-20\nP2,2020-06-01\n"
    (local_plant.folder / "orders.csv").write_text(orders)
    ids = local_plant.run()[0].new_events

    def statuses():
        return [entry.status for entry in local_plant.views()["P1"].log.entries]

    assert statuses() == ["confirmed", "dated differently", "unrecorded"]
    with local_plant.open() as runner:
        runner.store.give_verdict(ids[2], "redated", by="planner", time="2020-10-20")
        runner.store.give_verdict(ids[4], "dismissed", by="planner")
    assert statuses() == ["confirmed", "confirmed"]


def test_a_missing_log_is_reported_and_stops_no_dating(local_plant, jumps):
    local_plant.configure('monitor = false\nlog = "orders.csv"')
    for name in ("P1", "P2"):
        local_plant.write(stepped(200, [100]), name)
    local_plant.run()
    with local_plant.open() as runner:
        (error,) = runner.log_errors()
    assert "orders.csv" in error
    assert error in local_plant.views()["P2"].error
    assert len(local_plant.events()) == 2


def test_a_view_has_the_indicators_the_survey_and_the_doubts_about_its_file(local_plant, jumps):
    history = stepped(300, [100])
    local_plant.write(history)
    with local_plant.file().open("a") as file:
        file.write("2999-01-01 00:00:00,1\n")
    local_plant.run()
    with local_plant.open() as runner:
        view = runner.view("P1")
    assert view.indicators["flow"].tolist() == (history["flow"] - 1).tolist()
    assert view.survey.roles == {"flow": "wear"}
    assert "2999" in " ".join(view.warnings)
