import json

import pytest

from mprh_env.formats import load_instance
from mprh_env.problem.instance import Instance
from mprh_env.problem.project import Activity, Project
from tests.formats.helpers import DATA, assert_refused, edited, put

JSON = "version1.json"


def test_a_version_1_file_opens():
    cafe = [
        Activity("Dig", 4, {"Crew": 3}),
        Activity("Pour", 2.5, {"Crew": 0.5, "Crane": 1}, after=["Dig"]),
        Activity("Roof", 1, {"Crew": 2, "Crane": 1}, after=["Dig", "Pour"]),
    ]
    depot = [Activity("Step 2", 1, {"Crew": 2}), Activity("Step 10", 3, {"Crew": 4}, ["Step 2"])]
    projects = [Project("Café", cafe, cost=3), Project("Depot", depot, release=2, cost=1500)]
    assert load_instance(DATA / JSON) == Instance(projects, {"Crew": 5, "Crane": 1}, name="tasks")


def test_optional_keys_have_defaults(tmp_path):
    project = {"name": "A", "activities": [{"name": "a", "duration": 2}]}
    document = {"format": "mprh-portfolio", "version": 1, "resources": [], "projects": [project]}
    expected = Instance([Project("A", [Activity("a", 2)])], {}, name="small")
    assert load_instance(put(tmp_path, "small.json", json.dumps(document))) == expected


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"version": 1', '"version": 2', 1, "Upgrade mprh-env"),
        ("mprh-portfolio", "schedule", 1, "not a portfolio"),
        ('"release": 2', '"relase": 2', 16, "Did you mean 'release'?"),
        ('"release": 2', '"Release": 2', 16, "Did you mean 'release'?"),
        ('"release": 2', '"release": 2, "release": 3', 16, "appears twice"),
        ('"release": 2', '"release": -2', 16, "release date"),
        ('"duration": 2.5, ', "", 13, "'duration' is missing"),
        ("2.5", '"2.5"', 13, "must be a number"),
        ("2.5", "true", 13, "must be a number"),
        ("2.5", "NaN", 13, "nan"),
        ("2.5", "2,5", 13, "not valid JSON"),
        ('"Crew": 0.5', '"Crow": 0.5', 13, "Unknown resource 'Crow'"),
        ('"Crew": 0.5', '"Crew": 6', 13, "above its capacity"),
        ('["Step 2"]', '["Dig"]', 18, "Precedence between projects"),
        ('["Step 2"]', "[2]", 18, "must be text"),
        ('"after": []', '"after": ["Pour"]', 12, "cycle"),
        ('"name": "Roof"', '"name": "Pour"', 14, "Duplicate"),
        ('"name": "Depot"', '"name": "Café"', 16, "listed twice"),
        (', "global": false', "", 8, "for every resource or for none"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, line, cause):
    assert_refused(put(tmp_path, JSON, edited(JSON, old, new)), line, cause)


@pytest.mark.parametrize(("text", "cause"), [("[]", "a JSON object"), ("[" * 5000, "too deeply")])
def test_other_json_is_refused(tmp_path, text, cause):
    assert_refused(put(tmp_path, JSON, text), 1, cause)
