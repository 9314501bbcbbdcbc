import pandas as pd
import pytest
import sqlalchemy

from tests.fleet.plant import Plant, hour, stepped


@pytest.mark.parametrize("monitor", ["true", "false"])
def test_a_long_history_is_searched_when_it_steps_until_that_settles_and_now_and_then(
    local_plant, jumps, monitor
):
    local_plant.configure(f"monitor = {monitor}")
    local_plant.write(stepped(4000, [3100]))
    with local_plant.open() as runner:
        runs = {end: next(runner.run(until=hour(end))) for end in range(3000, 3800, 24)}
    searched = [end for end, outcome in runs.items() if outcome.searched]
    assert searched[:4] == [3000, 3120, 3144, 3168]
    assert len(runs[3120].new_events) == 1
    assert 1 <= len(searched[4:]) <= 3


def test_search_every_bounds_the_wait(local_plant, jumps):
    local_plant.configure('monitor = false\nsearch_every = "2d"')
    local_plant.write(stepped(3100))
    runs = [local_plant.run(until=hour(end))[0] for end in range(3000, 3100, 24)]
    assert [outcome.searched for outcome in runs] == [True, False, True, False, True]


def test_a_day_in_the_fifth_year_takes_the_work_of_one_in_the_first(tmp_path, jumps):
    def work_in(year):
        plant = Plant(tmp_path / str(year))
        plant.configure('search_every = "1d"')
        end = 9 * 1024 * year + 500
        plant.write(stepped(end + 24))
        statements = []
        with plant.open() as runner:
            list(runner.run(until=hour(end)))
            engine = runner.store.database.engine
            sqlalchemy.event.listen(engine, "after_cursor_execute", lambda *_: statements.append(1))
            (outcome,) = runner.pull(["P1"])
            runner.date(["P1"])
            shown = runner.view("P1").readings
        assert outcome.readings == 24
        assert isinstance(shown.index, pd.DatetimeIndex)
        return len(statements), len(jumps.searches[-1]), len(shown)

    first, fifth = work_in(1), work_in(5)
    assert (fifth[0], fifth[1]) == (pytest.approx(first[0], abs=1), first[1])
    assert fifth[2] < 1.2 * first[2]


def test_the_survey_is_used_again_until_the_history_or_the_columns_outgrow_it(local_plant, jumps):
    def surveyed(history):
        local_plant.write(history)
        local_plant.run()
        return jumps.surveys[-1] is None, len(jumps.searches[-1])

    local_plant.configure('monitor = false\nsearch_every = "0s"')
    history = stepped(10_200, [100])
    assert surveyed(history[:8000]) == (True, 8000)
    assert surveyed(history[:8100]) == (False, 6100)
    assert jumps.surveys[-1].roles == {"flow": "wear"}
    assert surveyed(history[:10_000]) == (True, 10_000)
    history.loc[hour(10_000) :, "speed"] = history["flow"][10_000:] / 7
    assert surveyed(history[:10_100]) == (True, 10_100)
    assert surveyed(history) == (False, 6100)
