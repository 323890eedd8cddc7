import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import load_workbook

from mprh_env.errors import InputError
from mprh_env.formats import FormatWarning, load_instance, save_instance
from mprh_env.problem.instance import Instance
from tests.formats.helpers import DATA

TASKS = load_instance(DATA / "tasks.csv")
PLANNED = load_instance(DATA / "version2.json")
ANY_NAME = st.text(max_size=4)
PLAIN_NAME = st.from_regex(r"[=+@]?[a-cé0-9]{1,2}( [a-c])?", fullmatch=True)


@st.composite
def instances(draw, names, times):
    def several(strategy, count, **more):
        return draw(st.lists(strategy, min_size=count, max_size=count, **more))

    sizes = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    n_resources, arcs = draw(st.integers(0, 3)), []
    for project, size in enumerate(sizes):
        order = [sum(sizes[:project]) + each for each in draw(st.permutations(range(size)))]
        arcs += [(a, b) for i, a in enumerate(order) for b in order[i + 1 :] if draw(st.booleans())]
    return Instance.from_arrays(
        project_sizes=sizes,
        durations=several(times, sum(sizes)),
        demands=several(
            st.lists(st.sampled_from([0, 0.5, 1.125]), min_size=n_resources, max_size=n_resources),
            sum(sizes),
        ),
        arcs=arcs,
        capacities=several(st.sampled_from([1.125, 2, 7.000001]), n_resources),
        releases=several(times, len(sizes)),
        costs=several(times, len(sizes)),
        is_global=several(st.booleans(), n_resources),
        project_names=several(names, len(sizes), unique=True),
        activity_names=[name for size in sizes for name in several(names, size, unique=True)],
        resource_names=several(names, n_resources, unique=True),
        name=draw(names),
        subset=draw(names),
    )


@settings(max_examples=40)
@given(instance=instances(ANY_NAME, st.floats(0, 1e9)))
def test_json_holds_any_instance_exactly(tmp_path, instance):
    save_instance(instance, tmp_path / "a.json", overwrite=True)
    assert load_instance(tmp_path / "a.json") == instance


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@settings(max_examples=20)
@given(instance=instances(PLAIN_NAME, st.floats(0, 1e9)))
def test_a_table_keeps_all_but_the_instances_name(tmp_path, name, instance):
    save_instance(instance, tmp_path / name, overwrite=True)
    assert load_instance(tmp_path / name) == instance.replace(name="a", subset="a")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_a_table_keeps_every_digit_and_every_planning_field(tmp_path, name):
    instance = PLANNED.replace(
        estimates=[[1 / 3, 0.1 + 0.2 + 1, 1e9 / 7], *PLANNED.estimates[1:]],
        costs=[1 / 3],
        deadlines=[2 / 3],
    )
    save_instance(instance, tmp_path / name)
    assert load_instance(tmp_path / name) == instance.replace(name="a")


def test_a_workbook_keeps_a_duration_of_a_third(tmp_path):
    instance = load_instance(DATA / "tasks.csv")
    instance = instance.replace(durations=instance.durations * 0 + 1 / 3)
    save_instance(instance, tmp_path / "a.xlsx")
    assert set(load_instance(tmp_path / "a.xlsx").durations) == {1 / 3}


def test_rcmp_names_the_planning_fields_that_it_drops(tmp_path):
    lost = "estimates and fixed waits and deadlines and progress and unit and dates"
    with pytest.warns(FormatWarning, match=lost):
        save_instance(PLANNED, tmp_path / "a.rcmp")


def test_rcmp_is_written_as_it_was_read(tmp_path):
    save_instance(load_instance(DATA / "pair.rcmp"), tmp_path / "pair.rcmp")
    assert (tmp_path / "pair.rcmp").read_text() == (DATA / "pair.rcmp").read_text()


def test_rcmp_says_what_it_leaves_out(tmp_path):
    with pytest.warns(FormatWarning, match="names and costs"):
        save_instance(TASKS, tmp_path / "a.rcmp")
    assert load_instance(tmp_path / "a.rcmp").fingerprint == TASKS.fingerprint


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    instance = TASKS.replace(project_names=["=1+1", "Depot"])
    save_instance(instance, tmp_path / "a.csv")
    save_instance(instance, tmp_path / "a.xlsx")
    assert "\n'=1+1,Dig" in (tmp_path / "a.csv").read_text(encoding="utf-8")
    cell = load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("resource", ["cost", " padded", "a\0b"])
def test_a_table_that_would_read_back_otherwise_is_not_written(tmp_path, name, resource):
    with pytest.raises(InputError, match=r"Use \.json"):
        save_instance(TASKS.replace(resource_names=[resource, "Crane"]), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_file_is_replaced_only_on_request(tmp_path):
    path = tmp_path / "a.json"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists"):
        save_instance(TASKS, path)
    assert path.read_text() == "mine"
    save_instance(TASKS, path, overwrite=True)
    assert load_instance(path) == TASKS
    assert list(tmp_path.iterdir()) == [path]


def test_a_format_that_cannot_be_written_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.json, \.csv, \.xlsx, \.rcmp"):
        save_instance(TASKS, tmp_path / "a.sm")
