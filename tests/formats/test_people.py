"""People and machines by name, and amounts as percentages."""

import pytest

from tests.formats.helpers import assert_table_refused, read_table

NAMED = 'Task,Days,Pred,Resource Names / A,3,,"{}"'


def amounts(instance, values):
    return dict(zip(instance.resource_names, values.tolist(), strict=True))


@pytest.mark.parametrize(
    ("cell", "demands"),
    [
        ("Fitter[50%], Mate", {"Fitter": 0.5, "Mate": 1}),
        ("Fitter [12,5%];Mate", {"Fitter": 0.125, "Mate": 1}),
        ("Fitter (50%) and Crane 1", {"Fitter": 0.5, "Crane 1": 1}),
        ("2 x Fitter, Mate x3, Van: 2", {"Fitter": 2, "Mate": 3, "Van": 2}),
        ("Fitter[33.3333333%]", {"Fitter": 0.333333}),
        ("Smith, Jo; Ann (site)", {"Smith, Jo": 1, "Ann (site)": 1}),
        ("Fitter,Concrete[10 m3],Travel[$500.00],TBD", {"Fitter": 1}),
    ],
)
def test_a_cell_names_resources_with_their_amounts(tmp_path, cell, demands):
    instance, notes = read_table(tmp_path, NAMED.format(cell))
    assert amounts(instance, instance.demands[0]) == demands
    assert instance.capacities.tolist() == [max(each, 1) for each in instance.demands[0]]
    assert "No capacity is stated" in notes


def test_a_named_resource_binds_in_one_project_of_several(tmp_path):
    table = "Project,Task,Days,Pred,Assigned To,Equipment / S,A,3,,Ann,Van / S,B,3,,ann, / F,A,1,,,"
    instance, _ = read_table(tmp_path, table)
    assert amounts(instance, instance.is_global) == {"Ann": True, "Van": True}


@pytest.mark.parametrize(
    "table",
    [
        'Task,Days,Pred,Resources / A,3,,"Fitter,Mate" / capacity,,,Fitter[300%]',
        'Task,Days,Pred,Resources,Fitter / A,3,,"Fitter,Mate", / Available,,,,3',
        'Task,Days,Pred,Resources / A,3,,"Fitter,Mate" /  / Resource,Max Units / Fitter,300%',
    ],
)
def test_ways_to_state_a_capacity(tmp_path, table):
    instance, notes = read_table(tmp_path, table)
    assert amounts(instance, instance.capacities) == {"Fitter": 3, "Mate": 1}
    assert notes.endswith("1 for each of: 'Mate'.")


@pytest.mark.parametrize(
    "table",
    [
        "Task,Days,Pred,Assigned To,Allocation % / A,3,,Ann,50",
        "ID,Name,Duration,Predecessors,Resources,Assignments / 0,A,3,,Ann,7:50.00 /  / "
        "ID,Name,Default role,e-mail / 7,Ann,Default:0,",
        "Task,Days,Pred,Ann (%) / capacity,,,100 / A,3,,50%",
    ],
)
def test_half_a_person(tmp_path, table):
    instance, _ = read_table(tmp_path, table)
    assert (instance.demands.tolist(), instance.capacities.tolist()) == ([[0.5]], [1])


@pytest.mark.parametrize(("heading", "count"), [("# workers", 1), ("#Crane", 0)])
def test_a_hash_counts_or_comments_but_never_in_silence(tmp_path, heading, count):
    instance, notes = read_table(tmp_path, f"Task,Days,Pred,{heading} / capacity,,,2 / A,3,,1")
    assert instance.n_resources == count
    assert heading in notes


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (NAMED.format("Ann[200%]") + " / capacity,,,Ann", "above its capacity of 1"),
        (NAMED.format("Ann, 2"), "a number among names"),
        (NAMED.format("#REF!") + " / B,1,,Ann", "#REF!"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, table, cause):
    assert_table_refused(tmp_path, table, 2, cause)
