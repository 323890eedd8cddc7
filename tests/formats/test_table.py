"""Task tables in CSV."""

import csv

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mprh_env.formats import FormatWarning, load_instance
from mprh_env.formats.parsing.numerals import parse_number
from tests.formats.helpers import DATA, as_csv, assert_refused, edited, put, sample, task_rows

CSV = "tasks.csv"
CLEAN = load_instance(DATA / "version1.json")
ROWS = task_rows()
COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]
HEADER = "project,activity,duration,predecessors"


def with_column(heading, capacity, *cells):
    column = [heading, capacity, *cells, *[""] * len(ROWS)]
    return as_csv([*row, cell] for row, cell in zip(ROWS, column, strict=False))


SAVED_AS = {
    "clean": sample(CSV),
    "tabs": as_csv(ROWS, delimiter="\t"),
    "bars": as_csv(ROWS, delimiter="|"),
    "semicolons with decimal commas": as_csv(COMMAS, delimiter=";"),
    "quoted decimal commas": as_csv(COMMAS),
    "separator hint": "sep=;\n" + as_csv(ROWS, delimiter=";"),
    "all quoted": as_csv(ROWS, quoting=csv.QUOTE_ALL),
    "padded": as_csv([f" {cell}\xa0" for cell in row] for row in ROWS),
    "title": "Plan for 2030; draft\nProject,Works,,\n\n" + sample(CSV),
    "empty rows": sample(CSV).replace("\n", "\n\n,,,,,,,\n"),
    "empty columns": as_csv(["", *row, ""] for row in ROWS),
    "separator after each row": as_csv([ROWS[0], *([*row, ""] for row in ROWS[1:])]),
    "header again": sample(CSV) + as_csv(ROWS[:1]),
    "comment": sample(CSV) + "# checked on Monday\n",
    "other headings": edited(CSV, HEADER, "PROJECT,Task Name,Duration (days),Depends_on"),
    "columns moved": as_csv(row[3:] + row[:3] for row in ROWS),
    "notes": with_column("Notes", "people", "12"),
    "column left out": with_column("# Budget", "", "12"),
    "dashes": edited(CSV, "4,,0,3,3,", "4,-,0,3,3,-"),
    "capacity as activity": edited(CSV, "capacity,,", ",Capacity,"),
    "cost repeated": edited(CSV, "Dig,,,0.5", "Dig,0,3.0,0.5"),
    "grouped digits": edited(CSV, "1500", '"1,500"'),
    "predecessors by semicolon": edited(CSV, '"Dig, Pour"', "dig;POUR;"),
    "predecessors by space": edited(CSV, '"Dig, Pour"', "Dig Pour"),
    "predecessors by line": edited(CSV, '"Dig, Pour"', '"Dig\nPour"'),
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_a_table_as_people_save_it_equals_the_clean_one(tmp_path, variant):
    assert load_instance(put(tmp_path, CSV, SAVED_AS[variant])) == CLEAN


@settings(max_examples=25)
@given(rows=st.permutations(ROWS[1:]))
def test_rows_may_come_in_any_order(tmp_path, rows):
    assert load_instance(put(tmp_path, CSV, as_csv([ROWS[0], *rows]))) == CLEAN


def test_an_order_column_comes_before_the_names(tmp_path):
    instance = load_instance(put(tmp_path, CSV, with_column("Order", "", 5, 4, "", 2, 1)))
    assert instance.project_names == ("Depot", "Café")
    assert instance.activity_names == ("Step 10", "Step 2", "Pour", "Dig", "Roof")


def test_a_global_row_says_which_resources_are_shared(tmp_path):
    instance = load_instance(put(tmp_path, CSV, sample(CSV) + "global,,,,,,No,yes\n"))
    assert instance.is_global.tolist() == [False, True]


def test_numbered_activities_as_pandas_writes_them(tmp_path):
    instance = load_instance(put(tmp_path, CSV, f"{HEADER}\nA,10,1,9.0\nA,9,2,\n"))
    assert instance.activity_names == ("9", "10")
    assert instance.arcs.tolist() == [[0, 1]]


def test_a_column_of_text_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(FormatWarning, match="'Owner' holds only text"):
        assert load_instance(put(tmp_path, CSV, with_column("Owner", "", "Ann"))) == CLEAN


@pytest.mark.parametrize(("other", "duration"), [("0,5", 1500), ("0.5", 1.5)])
def test_other_cells_settle_the_decimal_mark(tmp_path, other, duration):
    text = f"{HEADER.replace(',', ';')}\nA;a;1.500;\nA;b;{other};\n"
    assert load_instance(put(tmp_path, CSV, text)).durations.tolist() == [duration, 0.5]


def test_a_number_that_nothing_settles_is_refused(tmp_path):
    text = f"{HEADER.replace(',', ';')}\nA;a;2;\nA;b;1.500;\n"
    assert_refused(put(tmp_path, CSV, text), 3, "'1.500', which is ambiguous")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1 234", 1234),
        (",5", 0.5),
        ("0.125", 0.125),
        ("2E-3", 0.002),
    ],
)
def test_numbers_that_need_no_hint(text, value):
    assert parse_number(text, None) == value


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("duration", "length", 1, "'duration' is missing"),
        ("release", "Task", 1, "both give the activity"),
        ("release", "relase", 2, "'relase' has no capacity"),
        ("Crane", "Crew", 2, "'Crew' is listed twice"),
        (",Crane", ",", 2, "no heading"),
        ("capacity,,,,,,5,1\n", "", 1, "'Crew' has no capacity"),
        (",5,1", ",five,1", 2, "'five', which is not a plain number"),
        (",,5,1", ",2,5,1", 2, "must be empty under 'cost'"),
        (",5,1\n", ",5,1\ncapacity,,,,,,6,1\n", 3, "A second capacity row"),
        (",5,1\n", ",5,1\nglobal,,,,,,yes,\n", 3, "yes or no"),
        ("Café,Roof", "Café,Pour", 5, "Duplicate activity 'Pour'"),
        ("Café,Dig", ",Dig", 3, "The project is empty"),
        ("Café,Roof", "café,Roof", 5, "spelled 'Café'"),
        ("2.5,Dig", "2.5,Digg", 4, "Did you mean 'Dig'?"),
        ("2.5,Dig", "2.5,1FS+2", 4, "Unknown predecessor"),
        ("2.5,Dig", "2.5,Step 2", 4, "Precedence between projects"),
        ("2.5,Dig", "2.5,Depot: Step 2", 4, "Precedence between projects"),
        ("2.5,Dig", "2.5,Roof", 4, "'Pour' of project 'Café' -> activity 'Roof'"),
        ("2.5", "", 4, "'duration' is empty"),
        ("2.5", "2 shifts", 4, "not a plain number"),
        ("2.5", "1.2.3", 4, "not a plain number"),
        ("2.5", "-2", 4, "duration"),
        ("0.5", "5.5", 4, "above its capacity of 5"),
        ("Dig,,,0.5", "Dig,,4,0.5", 4, "4 here, but 3 in line 3"),
        ("Dig,,,0.5", "Dig,-1,,0.5", 4, "negative"),
        ('"Dig, Pour"', "Dig, Pour", 5, "9 cells, not 8"),
        ('"Dig, Pour"', '"Dig, Pour', 5, "quotation mark"),
        ("Step 2,,,4,\n", "Step 2,,", 7, "cut off"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, line, cause):
    assert_refused(put(tmp_path, CSV, edited(CSV, old, new)), line, cause)


def test_the_example_has_three_projects_that_compete():
    instance = load_instance(DATA.parents[2] / "examples/own_portfolio.csv")
    assert instance.n_projects == 3
    assert instance.utilization > 1
