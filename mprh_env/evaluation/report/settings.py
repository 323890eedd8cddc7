"""The report's account of what was run."""

import pandas as pd

from mprh_env.evaluation.report import markup
from mprh_env.evaluation.tables import Table

_MOST_VALUES = 25
_LABELS = {
    "policy": "Policies",
    "distribution": "Distributions",
    "subset": "Subsets",
    "seed": "Seed",
    "costs": "Costs",
    "local_resources": "Local resources bind",
    "versions": "Versions",
}


def lead(results: pd.DataFrame) -> list[str]:
    """The size of the study, and what limits its conclusions."""
    policies, instances, laws = results[["policy", "instance", "distribution"]].nunique()
    runs = results.groupby(["instance", "distribution", "policy"]).size()
    size = (
        f"{_count(policies, 'policy', 'policies')} on {_count(instances, 'instance')} under "
        f"{_count(laws, 'distribution')}, {_count(runs.max(), 'run')} each: "
        f"{_count(len(results), 'episode')}."
    )
    warnings = []
    if len(results) < policies * instances * laws * runs.max():
        warnings.append("The results are incomplete. Only runs that every policy has count.")
    if runs.min() == 1:
        warnings.append("An instance with only one run gives no intervals, wins or losses.")
    return [markup.paragraph(size), *(markup.paragraph(text, "warning") for text in warnings)]


def settings(results: pd.DataFrame, reference: str) -> list[str]:
    """A file has the settings in its rows; a frame from `evaluate` has them in `attrs`."""
    known = {name: [value] for name, value in results.attrs.items()}
    known["versions"] = known.get("version", [])
    known |= {name: list(results[name].unique()) for name in _LABELS if name in results}
    rows = [(label, _listed(known[name])) for name, label in _LABELS.items() if known.get(name)]
    return [markup.table(Table("", ("Setting", "Value"), [("Reference", reference), *rows], 2))]


def _count(number: int, one: str, several: str = "") -> str:
    return f"{number:,} {one if number == 1 else several or one + 's'}"


def _listed(values: list[object]) -> str:
    more = len(values) - _MOST_VALUES
    return ", ".join(map(str, values[:_MOST_VALUES])) + (f" and {more} more" if more > 0 else "")
