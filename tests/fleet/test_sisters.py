import itertools

import numpy as np
import pytest

from tests.fleet.plant import Plant, hour, stepped

SHARED = stepped(400, [100], seed=9)["flow"]


def write_sisters(plant, names="ABC"):
    """All share a step at hour 100, under other names, and are serviced in one shutdown."""
    for seed, name in enumerate(names):
        own = stepped(400, [250], seed=seed)
        own[hour(235) : hour(249)] = 0.0
        plant.write(own.assign(**{f"supply_{name}": SHARED}), name)


def outline(plant):
    return [
        (each.id, each.machine, each.event.index, each.event.shared_with, each.listed_under)
        for each in plant.events()
    ]


def test_a_shared_change_is_told_once_and_services_in_one_shutdown_each(plant, jumps):
    write_sisters(plant)
    plant.run()
    assert [(each[1], each[2], each[3]) for each in outline(plant)] == [
        ("A", 100, ("B", "C")),
        ("A", 250, ()),
        ("B", 100, ("A", "C")),
        ("B", 250, ()),
        ("C", 100, ("A", "B")),
        ("C", 250, ()),
    ]
    first, *services = plant.messages()
    assert first["text"].startswith("Plant-wide (A, B, C): likely service on 2020-01-05")
    assert sorted(message["machine"] for message in services) == ["A", "B", "C"]
    assert plant.messages() == []


def test_the_answer_is_the_same_in_any_groups_and_order(tmp_path, jumps):
    answers = []
    for number, groups in enumerate([["ABC"], ["C", "B", "A"], ["B", "CA"]]):
        plant = Plant(tmp_path / str(number))
        write_sisters(plant)
        with plant.open() as runner:
            for group in map(list, groups):
                runner.pull(group)
                runner.date(group)
        answers.append((outline(plant), plant.messages()))
    assert answers[0] == answers[1] == answers[2]


def test_a_sister_that_shows_the_change_later_and_elsewhere_brings_no_message(local_plant, jumps):
    write_sisters(local_plant)
    local_plant.run(names=["B"], until=hour(200))
    assert len(local_plant.messages()) == 1
    jumps.shift = 3
    local_plant.run(until=hour(200))
    assert [each[3] for each in outline(local_plant)] == [("B", "C"), ("A", "C"), ("A", "B")]
    assert local_plant.messages() == []


def test_a_verdict_holds_for_every_copy_and_is_told_once(plant, jumps):
    write_sisters(plant)
    plant.run(until=hour(200))
    plant.messages()
    with plant.open() as runner:
        runner.store.give_verdict(plant.events()[1].id, "dismissed", by="planner")
    assert [each.verdict.decision for each in plant.events()] == ["dismissed"] * 3
    assert [message["type"] for message in plant.messages()] == ["withdrawn"]


def test_a_change_stands_while_any_machine_shows_it(local_plant, jumps):
    write_sisters(local_plant, "AB")
    local_plant.run(until=hour(110))
    local_plant.messages()
    jumps.blind = True
    local_plant.run(names=["A"], until=hour(200))
    assert (outline(local_plant)[0][1:], local_plant.messages()) == (("B", 100, (), None), [])
    local_plant.run(until=hour(200))
    assert [message["type"] for message in local_plant.messages()] == ["withdrawn"]


def test_a_lost_row_does_not_part_sisters(local_plant, jumps):
    for seed, lost in enumerate([97, 94]):
        local_plant.write(
            stepped(400, seed=seed).assign(supply=SHARED).drop(hour(lost)), f"P{seed}"
        )
    local_plant.run()
    assert [each[3] for each in outline(local_plant)] == [("P1",), ("P0",)]


@pytest.mark.parametrize(
    "columns",
    [
        lambda seed: {"supply": SHARED, "flow": stepped(400, [100], seed=seed)["flow"]},
        lambda seed: {"flow": np.round(stepped(400, [100], seed=seed)["flow"] / 2) * 2},
        lambda seed: {"flow": SHARED},
    ],
    ids=["a service with a shared change", "coarse sensors", "copies of one file"],
)
def test_machines_keep_what_is_their_own(local_plant, jumps, columns):
    for seed in range(6):
        local_plant.write(SHARED.to_frame()[[]].assign(**columns(seed)), f"P{seed}")
    local_plant.run()
    assert [each[3] for each in outline(local_plant)] == list(itertools.repeat((), 6))


def test_a_shared_parts_service_is_plant_wide_whatever_else_moves_with_it(local_plant, jumps):
    for seed in range(2):
        power = stepped(400, [100], seed=seed)["flow"]
        local_plant.write(SHARED.to_frame("filter").assign(power=power), f"P{seed}")
    local_plant.run()
    assert [each[3] for each in outline(local_plant)] == [("P1",), ("P0",)]


def test_the_index_has_a_shared_change_once(local_plant, jumps, monkeypatch):
    listed = []
    monkeypatch.setattr(
        "cpdflow.report.write_fleet_index", lambda views, *_, **__: listed.extend(views)
    )
    write_sisters(local_plant)
    with local_plant.open() as runner:
        list(runner.run())
        runner.write_report()
        assert len(runner.view("C").events) == 2
    assert [[each.event.index for each in view.events] for view in listed] == [
        [100, 250],
        [250],
        [250],
    ]
