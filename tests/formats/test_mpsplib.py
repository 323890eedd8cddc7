"""MPSPLIB by name."""

import csv
from pathlib import Path

import pytest

from mprh_env.formats import FormatError, load_instance, load_instances, mpsplib, rcmp
from mprh_env.formats.parsing.source import Source
from tests.formats.helpers import DATA, edited, public_sample, put, use_small_library


@pytest.fixture
def published(monkeypatch, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "cache/mpsplib").mkdir(parents=True)
    return use_small_library(monkeypatch, tmp_path)


def test_the_index_has_20_subsets_of_140_different_instances():
    subsets = mpsplib.subsets()
    assert list(subsets)[:2] == ["MP30_2", "MP90_2"]
    assert sorted(map(len, subsets.values())) == [5] * 12 + [10] * 8
    assert len({entry.content for entry in mpsplib.index().values()}) == 140


def test_a_name_gives_costs_and_subset_and_the_same_object_again(tmp_path, published):
    put(tmp_path / "data", "mp_one.rcmp", published["mp_one"])
    instance = load_instance("MP_One")
    assert (instance.name, instance.subset) == ("mp_one", "MP_SMALL")
    assert instance.costs.tolist() == [3, 2]
    assert instance.fingerprint == load_instance(DATA / "pair.rcmp").fingerprint
    assert load_instance("mp_one") is instance
    assert mpsplib.missing() == ["mp_two"]


def test_a_subset_may_lie_in_both_folders_with_any_line_ends(tmp_path, published):
    put(tmp_path / "data", "mp_two.rcmp", published["mp_two"].replace(b"\n", b"\r\n"))
    put(tmp_path / "cache/mpsplib", "mp_one.rcmp", published["mp_one"])
    assert [instance.name for instance in load_instances("mp_small")] == ["mp_one", "mp_two"]


def test_a_changed_data_folder_is_honoured(tmp_path, monkeypatch, published):
    put(tmp_path / "data", "mp_one.rcmp", published["mp_one"])
    load_instance("mp_one")
    monkeypatch.setenv("MPRH_DATA", str(tmp_path / "elsewhere"))
    with pytest.raises(
        mpsplib.MissingDataError, match=r"elsewhere.*data fetch.*data add.*data list"
    ):
        load_instance("mp_one")


@pytest.mark.parametrize("content", [edited("pair.rcmp", "13", "12"), "2 3"], ids=["edited", "cut"])
def test_a_file_with_other_content_is_refused(tmp_path, published, content):
    put(tmp_path / "data", "mp_one.rcmp", content)
    with pytest.raises(FormatError, match="not MPSPLIB's mp_one"):
        load_instance("mp_one")


def test_a_path_is_known_by_its_content_not_its_name(tmp_path, published):
    put(tmp_path / "data", "mp_one.rcmp", published["mp_one"])
    assert load_instance(put(tmp_path, "copy.rcmp", published["mp_one"])) == load_instance("mp_one")
    assert load_instance(DATA / "pair/pair.xml") == load_instance("mp_one")
    changed = load_instance(put(tmp_path, "mp_one.rcmp", edited("pair.rcmp", "13", "12")))
    assert (changed.subset, changed.costs.tolist()) == ("mp_one", [1, 1])


@pytest.mark.mpsplib
def test_every_instance_agrees_with_the_index():
    with Path(mpsplib.__file__).with_name("mpsplib-index.csv").open() as file:
        rows = list(csv.DictReader(file))
    for instance, row in zip(load_instances("MPSPLIB"), rows, strict=True):
        assert (instance.name, instance.subset) == (row["instance"], row["subset"])
        assert instance.n_activities - 2 * instance.n_projects == int(row["activities"])
        assert instance.is_global.sum() == int(row["global_resources"])
        assert instance.costs.tolist() == list(map(float, row["unit_costs"].split()))
        assert instance.critical_paths.tolist() == list(map(float, row["critical_paths"].split()))
        assert instance.utilization == pytest.approx(float(row["utilization"]), abs=0.001)
        assert mpsplib.content_hash(instance) == row["content"]


@pytest.mark.mpsplib
def test_the_checking_reader_agrees_with_the_quick_one():
    for name, *_ in mpsplib.subsets().values():
        instance = rcmp.read(Source.open(mpsplib.find(name, mpsplib.folders())))
        assert mpsplib.identify(instance).name == name


@pytest.mark.mpsplib
@pytest.mark.parametrize("name", ["mp_j30_a2_nr2", "mp_j30_a5_nr4"])
def test_a_download_from_the_mpsplib_site_equals_the_instance_of_its_name(name):
    assert load_instance(public_sample(f"{name}_set.zip")) == load_instance(name)
