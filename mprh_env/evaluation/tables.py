"""Comparisons as tables of text, for a terminal, Markdown or LaTeX."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from mprh_env.evaluation.statistics import compare, reference_policy, scores
from mprh_env.text import printable

_LATEX = {
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"$<$", ">": r"$>$", "|": r"$|$", "±": r"$\pm$", "[": "{[}", "*": "{*}"},
}


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # how many columns hold text; the rest are numbers

    def markdown(self) -> str:
        rule = ["---"] * self.labels + ["--:"] * (len(self.header) - self.labels)
        header, *rows = ([_escape_markdown(c) for c in row] for row in [self.header, *self.rows])
        lines = [f"| {' | '.join(row)} |" for row in (header, rule, *rows)]
        title = [f"**{_escape_markdown(self.title)}**", ""] if self.title else []
        return "\n".join([*title, *lines])

    def latex(self) -> str:
        """Needs the `booktabs` package."""
        alignment = "l" * self.labels + "r" * (len(self.header) - self.labels)
        header, *rows = (
            " & ".join(map(_escape_latex, row)) + r" \\" for row in [self.header, *self.rows]
        )
        opening = [r"\begin{table}", r"\centering", rf"\caption{{{_escape_latex(self.title)}}}"]
        body = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
        return "\n".join([*opening, *body, r"\bottomrule", r"\end{tabular}", r"\end{table}"])


def with_margin(value: float, margin: float, decimals: int = 1) -> str:
    spread = "" if math.isnan(margin) else f" ± {margin:,.{decimals}f}"
    return f"{value:z,.{decimals}f}{spread}"


def p_text(p_value: float) -> str:
    return "" if math.isnan(p_value) else "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def comparison_tables(results: pd.DataFrame, reference: str | None = None) -> list[Table]:
    """A table of ETTCs, differences and tests per distribution."""
    reference = reference_policy(results, reference)
    header = ("Subset", "Policy", "ETTC", "Difference", "Ratio", "p", "p (Holm)")
    tables = []
    for distribution, part in compare(results, reference).groupby("distribution", sort=False):
        title = f"{distribution}: ETTC and paired difference from {reference}, with 95% intervals"
        rows = [_comparison_row(row, reference) for row in part.to_dict("records")]
        tables.append(Table(title, header, rows, labels=2))
    return tables


def summary_tables(results: pd.DataFrame) -> list[Table]:
    """A table per distribution, with a row per subset and a column per policy."""
    tables = []
    for distribution, part in compare(results).groupby("distribution", sort=False):
        rows = [
            (str(subset), *map(with_margin, cells["ettc"], cells["ettc_margin"]))
            for subset, cells in part.groupby("subset", sort=False)
        ]
        title = f"{distribution}: expected total tardiness cost, with 95% intervals"
        tables.append(Table(title, ("Subset", *part["policy"].unique()), rows))
    return tables


def score_table(results: pd.DataFrame, reference: str | None = None) -> Table:
    reference = reference_policy(results, reference)
    rows = [
        (
            row["distribution"],
            row["policy"],
            with_margin(row["score"], row["margin"], 3),
            *(str(row[count]) for count in ("wins", "losses", "subsets")),
        )
        for row in scores(results, reference).to_dict("records")
    ]
    title = f"Score: ETTC over that of {reference}, mean over subsets (lower is better)"
    return Table(title, ("Distribution", "Policy", "Score", "Wins", "Losses", "Subsets"), rows, 2)


def _comparison_row(row: Mapping[Any, Any], reference: str) -> tuple[str, ...]:
    difference = with_margin(row["difference"], row["difference_margin"])
    return (
        row["subset"],
        row["policy"],
        with_margin(row["ettc"], row["ettc_margin"]),
        "" if row["policy"] == reference else difference,
        "" if math.isnan(row["ratio"]) else f"{row['ratio']:.3f}",
        p_text(row["p_value"]),
        p_text(row["p_holm"]),
    )


def _escape_markdown(text: str) -> str:
    # An underscore between letters or digits, as in MP30_2, starts no emphasis.
    special = r"[\\`*\[\]|~$&]|<(?!0\.)|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(special, r"\\\g<0>", printable(text))


def _escape_latex(text: str) -> str:
    return "".join(_LATEX.get(each, each) for each in printable(text))
