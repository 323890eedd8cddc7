"""Paths, folders, zips and limits."""

import shutil
import subprocess
import sys
import zipfile

import pytest

from mprh_env.errors import InputError
from mprh_env.formats import load_instance, load_instances
from mprh_env.formats.parsing import limits
from tests.formats.helpers import DATA, SM, assert_refused, edited, pair_files, put, sample, zipped


def test_a_folder_is_read_in_natural_order_without_its_clutter(tmp_path):
    (tmp_path / "more").mkdir()
    for name in ("p10.rcmp", "P2.RCMP"):
        put(tmp_path, name, sample("pair.rcmp"))
    put(tmp_path / "more", "set.zip", zipped(pair_files() | {"__MACOSX/pair.xml": "?"}))
    for clutter in ("README.txt", ".hidden.json", "~$plan.xlsx"):
        put(tmp_path, clutter, "?")
    assert [instance.name for instance in load_instances(tmp_path)] == ["pair", "P2", "p10"]


def test_the_projects_of_an_xml_are_not_instances_of_their_own():
    assert [instance.name for instance in load_instances(DATA / "pair")] == ["pair"]
    assert [each.name for each in load_instances(DATA / "pair/projects")] == ["first", "second"]


def test_a_name_stands_for_one_instance(tmp_path):
    for name in ("tasks.csv", "version1.json"):
        shutil.copy(DATA / name, tmp_path)
    assert len(load_instances(tmp_path)) == 1
    put(tmp_path, "tasks.rcmp", sample("pair.rcmp"))
    assert_refused(tmp_path, None, "also named 'tasks'")


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        (DATA / "pair/projects", "holds 2 instances"),
        (DATA / "task.csv", "no such file or folder. Did you mean 'tasks.csv'?"),
        ("mp_j30_a2_n1", "Did you mean 'mp_j30_a2_nr1'?"),
        ("MP90-5AC", "Did you mean 'MP90_5AC'?"),
        ("x" * 300, "Unknown instance"),
        ("", "name or path"),
        (None, "name or path"),
        ([b"a.csv"], "name or path"),
        ([], "is empty"),
        ([print], "A generator has no fixed instances"),
        (__file__, "Cannot tell the format"),
    ],
    ids=lambda value: str(value)[-16:],
)
def test_what_names_no_single_instance_is_refused(argument, cause):
    with pytest.raises(InputError) as caught:
        load_instance(argument)
    assert cause in str(caught.value)


def test_a_list_may_mix_paths_folders_and_instances():
    tasks = load_instance(DATA / "tasks.csv")
    found = load_instances([tasks, (DATA / "pair/projects", str(DATA / "single.rcp"))])
    assert [each.name for each in found] == ["tasks", "first", "second", "single"]
    assert load_instance([tasks]) is tasks


def test_an_empty_folder_is_refused(tmp_path):
    assert_refused(tmp_path, None, "No portfolio")


@pytest.mark.parametrize("name", ["../a.rcmp", "a\\..\\..\\a.rcmp", "/a.rcmp", "C:\\a.rcmp"])
def test_a_path_in_a_zip_cannot_leave_it(tmp_path, name):
    assert_refused(put(tmp_path, "a.zip", zipped({name: sample("pair.rcmp")})), None, "leaves")


def test_a_zip_that_cannot_be_trusted_is_refused(tmp_path):
    files = {"a.rcmp": sample("pair.rcmp")}
    changed = zipped(files, zipfile.ZIP_STORED).replace(b"  13 ", b"  14 ")
    assert_refused(put(tmp_path, "a.zip", changed), None, "damaged")
    assert_refused(put(tmp_path, "a.zip", zipped(files)[:-30]), None, "cut off")
    assert_refused(put(tmp_path, "a.zip", zipped(files, zipfile.ZIP_BZIP2)), None, "Only Deflate")
    assert_refused(put(tmp_path, "a.zip", zipped(files | {"./a.rcmp": ""})), None, "twice")


@pytest.mark.parametrize(
    ("name", "old", "new", "line", "what"),
    [
        ("pair.rcmp", "   2\n", "501\n", 1, "projects: 501. The limit is 500"),
        ("pair.rcmp", "   3\n", "9000000000\n", 2, "resources"),
        ("pair.rcmp", "   4   3\n", "49997 3\n", 13, "activities: 50,001. The limit is 50,000"),
        ("single.rcp", "4 2\n", "9000000000 2\n", 1, "activities"),
        (SM, "):  4", "):  9000000000", 3, "activities"),
    ],
)
def test_a_header_that_claims_too_much_is_refused(tmp_path, name, old, new, line, what):
    assert_refused(put(tmp_path, name, edited(name, old, new)), line, f"Too many {what}")


@pytest.mark.parametrize("what", ["projects", "activities", "resources", "precedences", "lines"])
@pytest.mark.parametrize("name", ["tasks.csv", "version1.json", "pair/pair.xml", "pair.rcmp"])
def test_every_format_keeps_to_the_limits(monkeypatch, name, what):
    monkeypatch.setitem(limits.LIMITS, what, 1)
    with pytest.raises(InputError, match=f"Too many {what}"):
        load_instance(DATA / name)


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (tmp_path / "a.rcmp").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    assert_refused(tmp_path / "a.rcmp", None, "The limit is 64 MB")


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx"])
def test_a_zip_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**20)
    padded = sample("pair.rcmp") + " " * 600_000
    archive = put(tmp_path, name, zipped({"a.rcmp": padded, "b.rcmp": padded}))
    assert_refused(archive, None, "The limit is 1 MB unpacked")


def test_importing_stays_light():
    code = "import sys, mprh_env.formats; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "pooch", "openpyxl", "rich", "numba"} & set(modules)
