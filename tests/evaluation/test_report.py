"""The HTML report and `mprh report`."""

import base64
import itertools
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from mprh_env import evaluate, load_policy
from mprh_env.evaluation import compare
from mprh_env.evaluation.report import report_html
from mprh_env.plots.intervals import Dot, plot_intervals
from mprh_env.text import printable
from tests.formats.helpers import run_mprh
from tests.plots.helpers import AWKWARD_NAMES, example

pytestmark = pytest.mark.filterwarnings("error")


class Page(HTMLParser):
    """The tags, addresses, text and table rows of a page."""

    def __init__(self, source):
        super().__init__()
        self.tags, self.addresses, self.rows, self.text, self._cell = set(), [], [], "", False
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self._cell = True
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self._cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._cell:
            self.rows[-1][-1] += data


def results(factors, subsets=("S", "T"), laws=("U1",), runs=5):
    """Each policy's cost is its factor times a cost that varies with the run."""
    rows = [
        (f"{subset}1", subset, policy, law, run, factors[policy] * (100 + 10 * run))
        for subset, law, policy, run in itertools.product(subsets, laws, factors, range(runs))
    ]
    return pd.DataFrame(
        rows, columns=["instance", "subset", "policy", "distribution", "run", "ttc"]
    )


def test_ranks_scores_and_lists_ratios_and_tests():
    rows = Page(
        report_html(results({"worse": 1.2, "mprh": 1, "better": 0.9}, laws=["U1", "B2"]))
    ).rows
    assert rows[0] == ["Policy", "U1", "B2", "all", "Wins", "Losses", "Out of"]
    assert rows[1] == ["better", *["0.900 ± 0.000"] * 3, "4", "0", "4"]
    assert [row[0] for row in rows[2:4]] == ["mprh", "worse"]
    assert ["T", "1.200", "0.900"] in rows
    assert ["S", "worse", "144.0 ± 23.6", "24.0 ± 3.9", "1.200"] in [row[:5] for row in rows]


def test_bold_follows_the_test_of_means_and_not_wilcoxons():
    frame = results({"mprh": 1, "other": 1.0}, subsets=["S"], runs=100)
    mine = frame["policy"] == "other"
    # Nearly always a little dearer and at times far cheaper: no cheaper on average.
    frame.loc[mine, "ttc"] += np.where(np.arange(100) % 10, 1, -9) * np.linspace(1, 2, 100)
    assert compare(frame)["p_holm"][1] < 0.001
    assert ' sure"' not in report_html(frame)
    frame.loc[mine, "ttc"] += 5
    assert ' sure"' in report_html(frame)


def test_says_where_there_is_no_interval_and_how_many_runs_differ():
    frame = results({"mprh": 1, "other": 1}, subsets=["S"], runs=10)
    frame.loc[19, "ttc"] -= 20
    page = Page(report_html(frame))
    assert ["other", "0.986 (1 of 10 runs differ)", "0", "0", "1"] in page.rows
    assert "has no interval" in page.text


def test_hindsight_is_called_a_reference_wherever_it_is_named():
    page = Page(report_html(results({"mprh": 1, load_policy("hindsight").name: 0.5})))
    named = [cell for row in page.rows for cell in row if "hindsight" in cell]
    assert {"(not a policy)" in cell for cell in named} == {True}
    assert "knows every duration" in page.text


def test_is_self_contained_and_names_stay_text():
    names = [*AWKWARD_NAMES, '"><script>alert(1)</script>']
    frame = results(dict.fromkeys(names, 1.0), subsets=names[::5], laws=names[:2])
    page = Page(report_html(frame, reference=names[-1], title=names[-1]))
    assert not page.tags & {"script", "link", "b"}
    assert {printable(name) for name in names} <= {row[0] for row in page.rows}
    images = [address for address in page.addresses if not address.startswith("#")]
    assert len(images) == 2
    for image in images:
        kind, data = image.split(",")
        assert kind == "data:image/svg+xml;base64"
        assert b"<script" not in base64.b64decode(data)


def test_one_policy_and_one_run():
    page = Page(report_html(results({"mine": 1}, runs=1)))
    assert ["S", "mine", "100.0"] in page.rows
    assert "only one run" in page.text
    assert "Scores" not in page.text
    assert "nan" not in page.text.split()


def test_a_reference_without_positive_cost_gives_costs_for_ratios():
    page = Page(report_html(results({"mprh": -1, "other": 1})))
    assert "Expected cost" in page.text
    assert "Ratios by subset" not in page.text


def test_a_subset_may_be_called_all():
    rows = Page(report_html(results({"mprh": 1, "other": 2}, subsets=["all", "T"]))).rows
    assert [row for row in rows if row[1:] == ["2.000"]] == [["'all'", "2.000"], ["T", "2.000"]]


def test_warns_of_incomplete_results():
    frame = results({"mprh": 1, "other": 2})
    assert "incomplete" not in report_html(frame)
    assert "incomplete" in report_html(frame[:-1])


def test_dots_lie_at_their_values_and_every_series_is_named():
    dots = [Dot("p", "a", 2.0, 1.0, 4.0, "_first"), Dot("p", "b", 3.0, np.nan, np.nan, "$^$")]
    figure = plot_intervals(dots)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert [list(line.get_xdata()) for line in axes.lines] == [[2.0], [3.0]]
    assert axes.collections[0].get_segments()[0][:, 0].tolist() == [1.0, 4.0]
    assert {"_first", "$^$"} <= {text.get_text() for text in figure.findobj(Text)}


def test_command_writes_the_page_and_keeps_an_old_one(monkeypatch, capsys, tmp_path):
    def report(*arguments):
        return run_mprh(monkeypatch, capsys, "report", *arguments)

    monkeypatch.chdir(tmp_path)
    evaluate(["mprh", "sd"], example(), runs=5, seed=7, out="r.csv")
    assert "Unknown reference policy" in report("r.csv", "--reference", "lst")[2]
    assert "missing.csv" in report("missing.csv")[2]
    assert report("r.csv", "--reference", "sd")[0] == 0
    assert "--overwrite" in report("r.csv")[2]
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert ["Reference", "sd"] in page.rows
    assert ["Seed", "7"] in page.rows
    assert "Spread of cost" in page.text
    assert report("r.csv", "--overwrite")[0] == 0
    assert ["Reference", "mprh"] in Page((tmp_path / "report.html").read_text("utf-8")).rows
