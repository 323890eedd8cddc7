"""Headings as people write them, and rows that are no tasks."""

import pytest

from tests.formats.helpers import assert_table_refused, by_name, links_of, read_table


@pytest.mark.parametrize(
    "header",
    [
        "TaskID,TaskName,DurationDays,PredecessorIDs",
        "No.,Activity,Dur.,Pred",
        "#,Task,Days,Predecessor(s)",
        "Task #,Task Description,Duration in days,Depends on task #",
        "S.No,Name of the activity,Time (weeks),Immediate Predecessor",
        "task_id,task_name,duration_hrs,dependency",
        "Activity,Activity Name,Normal time,Preceding activities",
        "Activity ID,Activity Name,Original Duration,Predecessors",
        "Ref,Title,Est. Duration [d],Prerequisites",
        "ID,Description,# of days,Blocked by",
        "#ID,Name,No. of weeks,Precedence",
        "Job No,Job,Estimated time:,Predecesors",
        "Nr.,Vorgangsname,Dauer,Vorgänger",
        "N°,Nom de la tâche,Durée,Prédécesseurs",
        "Id,Nombre de tarea,Duración,Predecesoras",
        "WBS,Name,Length (days),WBS Predecessors",
    ],
)
def test_headings_as_people_write_them(tmp_path, header):
    instance, notes = read_table(tmp_path, f"{header} / 1,Dig,3,none / 2,Pour,2,1 / 3,Paint,4,-")
    assert by_name(instance, instance.durations) == {"Dig": 3, "Pour": 2, "Paint": 4}
    assert links_of(instance) == {("Dig", "Pour")}
    assert not notes


@pytest.mark.parametrize(
    "table",
    [
        "Activity,Pred,a,m,b / A,,1,2,9",
        "Activity,Pred,to,tm,tp,te / A,,1,2,9,3",
        "Task,Pred,Best case,Duration,Worst case / A,,1,2,9",
        "Task,Pred,Min,Mode,Max / A,,1,2,9",
        "Task,Pred,Optimistic Time (a),Most Likely Time (m),Pessimistic Time (b) / A,,1,2,9",
        "Task,Pred,OptimisticDays,MostLikely,Pessimistic (h) / A,,1,2 days,72",
        "Activity,Pred,Time estimates,, / ,,Optimistic,Most probable,Pessimistic / A,,1,2,9",
    ],
)
def test_three_estimates(tmp_path, table):
    instance, _ = read_table(tmp_path, table)
    assert (instance.estimates.tolist(), instance.durations.tolist()) == ([[1, 2, 9]], [3])


def test_two_letters_alone_are_no_estimates(tmp_path):
    instance, notes = read_table(tmp_path, "Task,Pred,Duration,A,B,# of workers / X,,2,1,9,3")
    assert instance.durations == [2]
    assert "'A', 'B', '# of workers' hold numbers" in notes


def test_estimates_may_be_given_for_some_tasks(tmp_path):
    table = "Task,Pred,Duration,O,M,P / A,,2,1,2,9 / B,,5,,, / C,,,,4,"
    instance, notes = read_table(tmp_path, table)
    assert instance.durations.tolist() == [3, 5, 4]
    assert "whatever its duration says" in notes


@pytest.mark.parametrize(
    "row",
    [
        *("Shed,Total,5,", "Shed,TOTAL:,3,", ",Grand total,5,", "Total,,5,", "Shed Total,,5,"),
        *("Shed,Sum,,", "Shed,Total duration (days),5,-", "Shed,Overall build,5,", ",,5,"),
        *("Total,2 tasks,5,", "Shed,Subtotal,1 week,", "Shed,Shed total,4,"),
    ],
)
def test_a_row_of_totals_is_left_out_and_named(tmp_path, row):
    table = f"Project,Task,Duration,Pred / Shed,A,3, / Shed,B,2, / {row}"
    instance, notes = read_table(tmp_path, table)
    assert (instance.project_names, instance.activity_names) == (("Shed",), ("A", "B"))
    assert "line 4" in notes and "holds totals" in notes


@pytest.mark.parametrize("row", ["Total station survey,9,", "Total,5,A", "Sum,1,"])
def test_a_task_may_be_named_like_a_total(tmp_path, row):
    assert read_table(tmp_path, f"Task,Duration,Pred / A,3, / B,2, / {row}")[0].n_activities == 3


@pytest.mark.parametrize(
    "rows",
    [
        "Shed,A,3,,2 / ,B,2,A, / Fence,A,1,,",
        "Shed,,,,2 / ,A,3,, / ,B,2,A, / Fence,,,, / ,A,1,,",
        "Shed,,5,,2 / ,A,3,, / ,B,2,A, / ,Subtotal,5,, / Fence,A,1,, / ,Total,6,,",
    ],
)
def test_a_project_may_be_named_once(tmp_path, rows):
    instance, _ = read_table(tmp_path, f"Project,Task,Duration,Pred,Release / {rows}")
    assert instance.project_names == ("Fence", "Shed")
    assert instance.due_dates.tolist() == [1, 7]


def test_a_title_names_the_only_project_and_headings_are_left_out(tmp_path):
    table = "Project:,Shed, / Task,Duration,Pred / Phase 1,, / A,3, / Phase 2,, / B,2,A"
    instance, notes = read_table(tmp_path, table)
    assert (instance.project_names, instance.activity_names) == (("Shed",), ("A", "B"))
    assert "headings: 'Phase 1', 'Phase 2'" in notes


@pytest.mark.parametrize(
    ("heading", "cells", "costs", "note"),
    [
        ("Cost", ("3", "", "2"), [2, 3], None),
        ("Penalty ($/week)", ("$50", "", "10"), [2, 10], "weeks were turned into days"),
        ("Cost of delay", ("", "3", ""), [1, 3], None),
        ("Cost", ("", "900", ""), [1, 900], "taken as the project's cost"),
        ("Cost", ("£0.00", "£0.00", "£0.00"), [0, 0], "taken as the project's cost"),
        ("Cost", ("100", "250", "80"), [1, 1], "holds tasks' prices"),
        ("Total cost", ("100", "", ""), [1, 1], "left out"),
    ],
)
def test_a_price_is_not_taken_for_the_cost_of_delay_in_silence(
    tmp_path, heading, cells, costs, note
):
    table = "Project,Task,Days,Pred,{} / S,A,3,,{} / S,B,2,A,{} / F,A,1,,{}".format(heading, *cells)
    instance, notes = read_table(tmp_path, table)
    assert instance.costs.tolist() == costs
    assert note in notes if note else not notes


def test_other_columns_are_left_out_with_a_note(tmp_path):
    instance, notes = read_table(
        tmp_path, ",Task,Days,Pred,Floor,ES,Workers,Owner / 0,A,3,,2,0,4,Ann"
    )
    assert instance.n_resources == 0
    assert "'column 1', 'Floor', 'ES', 'Workers' hold numbers" in notes
    assert "head it 'Resources'" in notes


@pytest.mark.parametrize(
    "heading", ["Level", "Lag", "Start", "ID", "Staff", "Work", "Deadline", "P"]
)
def test_a_column_with_a_capacity_is_a_resource_whatever_its_heading(tmp_path, heading):
    table = f"project,task,duration,after,{heading} / capacity,,,,2 / S,A,3,,1 / S,B,2,,2"
    instance, notes = read_table(tmp_path, table)
    assert (instance.resource_names, instance.demands.tolist(), notes) == (
        (heading,),
        [[1], [2]],
        "",
    )


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("ID", "ZYX"),
        ("#", "321"),
        ("Name", ["Ann", "Bob", "Cy"]),
        ("Active", ["yes", "no", "no"]),
        ("WBS", ["A", "A", "A.x"]),
        ("Unit", "ttt"),
        ("Due", ["soon", "1/2/27", ""]),
        ("Start", ["2027-01-04", "2027-02-01", "2027-03-01"]),
    ],
)
def test_a_column_that_says_nothing_of_the_work_changes_no_seeded_run(tmp_path, heading, cells):
    rows = ["project,task,duration,after", "S,B,3,", "S,A,2,", "F,C,1,"]
    wider = [f"{row},{cell}" for row, cell in zip(rows, [heading, *cells], strict=True)]
    plain, instance = (read_table(tmp_path, " / ".join(each))[0] for each in (rows, wider))
    assert instance.replace(calendar=None) == plain


@pytest.mark.parametrize(
    ("table", "line", "cause"),
    [
        ("Task,Duration,Pred / A,, / B,2,A", 2, "'Duration' is empty"),
        ("Task,Duration,Pred / A,3, / ,2,A / C,1,", 3, "The activity is empty"),
        ("Task,Duration,Needs / A,3, / B,2,A", 1, "If 'Needs' holds them"),
        ("Task,Pred,a,m,b / A,,1,,9 / B,,1,2,3", 2, "all three estimates"),
        ("Task,Pred,a,m,b / A,,3,2,9", 2, "must be in the order"),
        (
            "Project,Task,Duration,Pred,Workers / S,A,1,,2 / F,A,1,,2",
            1,
            "'Workers' has no capacity",
        ),
        ("Project,Task,Duration,Pred / S,A,1, / F,,,", 3, "'F' has no activity"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, table, line, cause):
    assert_table_refused(tmp_path, table, line, cause)
