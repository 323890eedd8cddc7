"""MPSPLIB's XML, loose and zipped."""

import pytest

from mprh_env.formats import FormatError, load_instance, load_instances
from tests.formats.helpers import DATA, assert_refused, edited, pair_files, put, sample, zipped

XML = "pair/pair.xml"
DOCTYPE = '<!DOCTYPE mp-list SYSTEM "mp.dtd">'


def test_xml_equals_the_rcmp_of_the_same_portfolio_but_has_costs():
    assert load_instance(DATA / XML) == load_instance(DATA / "pair.rcmp").replace(costs=[3, 2])


@pytest.mark.parametrize("prefix", ["", "set/", "set\\"])
def test_zipped_equals_loose(tmp_path, prefix):
    archive = put(tmp_path, "set.zip", zipped(pair_files(prefix)))
    assert load_instance(archive) == load_instance(DATA / XML)


@pytest.mark.parametrize(
    "path", ["projects\\first.sm", ".\\Projects\\FIRST.SM", " ./projects/first.sm\n"]
)
def test_paths_as_windows_writes_them(tmp_path, path):
    text = edited(XML, "projects/first.sm", path)
    archive = put(tmp_path, "set.zip", zipped(pair_files() | {"pair.xml": text}))
    assert load_instance(put(tmp_path, XML, text)) == load_instance(DATA / XML)
    assert load_instance(archive) == load_instance(DATA / XML)


def test_a_global_capacity_replaces_the_projects_own(tmp_path):
    path = put(tmp_path, XML, edited(XML, "<resource>0<", "<resource>9<"))
    put(tmp_path / "projects", "first.sm", edited("pair/projects/first.sm", "17    4", " 1    1"))
    instance = load_instance(path)
    assert instance.capacities.tolist() == [5, 9]
    assert instance.is_global.all()


def test_a_declared_encoding_is_followed(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?>' + edited(XML, ">pair<", ">пара<")
    assert load_instance(put(tmp_path, XML, text.encode("cp1251"))).name == "пара"


def test_each_mp_is_an_instance(tmp_path):
    body = sample(XML).partition("<mp-list>")[2].replace(">pair<", ">again<")
    path = put(tmp_path, XML, edited(XML, "</mp-list>", body))
    assert [instance.name for instance in load_instances(path)] == ["pair", "again"]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("</resources>", "</resources>\n<resources/>", 19, "A second <resources>"),
        ("second.sm", "third.sm", 11, "'projects/third.sm' is missing"),
        ("<start>3</start>", "", 10, "<project> has no <start>"),
        ("<start>3<", "<start>soon<", 12, "not 'soon'"),
        ("<start>3<", "<start>-3<", 12, "from 0 to"),
        ("<start>3<", "<start><", 12, "from 0 to"),
        ("<start>3</start>", "<begin>3</begin>", 12, "not <begin>"),
        ("<resource>0</resource>", "0", 17, "Unexpected text"),
        ("<resource>0</resource>", "", 7, "has 2 resources, but <resources> lists 1"),
        ("</mp>", "", 20, "not valid XML"),
        ("projects/first.sm", "../first.sm", 7, "leaves the folder"),
        ("projects/first.sm", "projects\\..\\..\\first.sm", 7, "leaves the folder"),
        ("projects/first.sm", "/first.sm", 7, "leaves the folder"),
        ("projects/first.sm", "C:\\first.sm", 7, "leaves the folder"),
        (DOCTYPE, '<!DOCTYPE mp-list [<!ENTITY a "1">]>', 1, "entities are not allowed"),
        (DOCTYPE, '<!DOCTYPE mp-list [<!ENTITY a SYSTEM "x.txt">]>', 1, "entities are not allowed"),
        (">pair<", ">&undeclared;<", 4, "undefined entity"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, line, cause):
    assert_refused(put(tmp_path, XML, edited(XML, old, new)), line, cause)


def test_a_fault_in_a_project_names_that_file(tmp_path):
    files = pair_files() | {"pair.xml": edited(XML, "<resource>5<", "<resource>3<")}
    with pytest.raises(
        FormatError, match=r"set\.zip/projects/second\.sm, line 26: .* capacity of 3"
    ):
        load_instance(put(tmp_path, "set.zip", zipped(files)))


def test_a_link_cannot_leave_the_folder(tmp_path):
    (tmp_path / "inside").mkdir()
    path = put(tmp_path / "inside", XML, edited(XML, "projects/first.sm", "link.sm"))
    outside = put(tmp_path, "outside.sm", sample("pair/projects/first.sm"))
    path.with_name("link.sm").symlink_to(outside)
    with pytest.raises(FormatError, match="link leaves the folder"):
        load_instance(path)
