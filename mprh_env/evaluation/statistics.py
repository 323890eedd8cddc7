"""Expected costs, paired differences, tests and scores.

The instances are the benchmark and are fixed, so intervals cover the sampling of durations alone:
each instance is a stratum whose variance comes from its own runs. One run gives no interval.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from mprh_env.arrays import Floats
from mprh_env.errors import InputError, match_name
from mprh_env.evaluation.results import KEY_COLUMNS

CONFIDENCE = 0.95
ALL = "all"
# Equal schedules can differ in the last digits, which is no evidence.
_ROUNDING = 1e-9


class Estimate(NamedTuple):
    """A mean, and the independent parts of its variance with their degrees of freedom."""

    mean: float
    variances: Floats
    freedoms: Floats

    @classmethod
    def of(cls, values: "pd.Series[float]") -> "Estimate":
        """The mean over instances of each instance's mean over runs."""
        assert isinstance(values.index, pd.MultiIndex)
        codes, costs = values.index.codes[values.index.names.index("instance")], values.to_numpy()
        _, stratum, count = np.unique(codes, return_inverse=True, return_counts=True)
        mean = np.bincount(stratum, costs) / count
        with np.errstate(invalid="ignore"):
            variance = np.bincount(stratum, (costs - mean[stratum]) ** 2) / (count - 1)
        return cls(
            float(mean.mean()), variance / count / len(mean) ** 2, count.astype(np.float64) - 1
        )

    @classmethod
    def average(cls, parts: list["Estimate"]) -> "Estimate":
        means, variances, freedoms = zip(*parts, strict=True)
        scaled = np.concatenate(variances) / len(parts) ** 2
        return cls(float(np.mean(means)), scaled, np.concatenate(freedoms))

    @property
    def margin(self) -> float:
        """Half the confidence interval, by Student's t with Welch's degrees of freedom."""
        variance = float(self.variances.sum())
        if not variance > 0:
            return variance
        freedom = 1.0 / ((self.variances / variance) ** 2 / self.freedoms).sum()
        return float(stats.t.ppf(0.5 + CONFIDENCE / 2, freedom) * np.sqrt(variance))


def compare(results: pd.DataFrame, reference: str | None = None) -> pd.DataFrame:
    """Each policy's ETTC and its paired difference from `reference`, per distribution and subset.

    Returns:
        A row per distribution, subset and policy, and with several subsets one for `all`.
        `ettc` and `difference` have a `_margin`, half their 95% interval. `ratio` is to the
        reference. `p_value` is Wilcoxon's two-sided signed-rank test, over a subset's paired runs
        or, for `all`, over the instances' means; `p_holm` corrects it by Holm's method within the
        distribution, the subsets and `all` apart. Only runs that every policy has finished count.
    """
    reference = reference_policy(results, reference)
    rows = []
    for distribution, costs in _paired_costs(results):
        # A subset that is itself called "all" gets quotes.
        groups = costs.groupby(level="subset", sort=False)
        subsets = [(repr(name) if str(name) == ALL else str(name), part) for name, part in groups]
        families = [subsets, [(ALL, costs)]] if len(subsets) > 1 else [subsets]
        for pooled, family in enumerate(families):
            tested = [
                {"distribution": distribution, "subset": name, "policy": policy}
                | _comparison(part[policy], part[reference], bool(pooled))
                for name, part in family
                for policy in costs
            ]
            adjusted = holm(np.array([row["p_value"] for row in tested]))
            rows += [row | {"p_holm": p} for row, p in zip(tested, adjusted, strict=True)]
    return pd.DataFrame(rows)


def scores(results: pd.DataFrame, reference: str | None = None) -> pd.DataFrame:
    """The benchmark's score: the mean over subsets of a policy's ETTC over the reference's.

    Returns:
        A row per distribution and policy, and with several distributions one for `all`, their
        mean. `margin` is half the 95% interval. `wins` and `losses` count the subsets whose paired
        interval lies below or above zero, of `subsets`. A subset on which the reference's ETTC is
        not positive has no ratio, and is left out.
    """
    reference = reference_policy(results, reference)
    parts: dict[tuple[str, str], list[tuple[Estimate, int]]] = {}
    for distribution, costs in _paired_costs(results):
        for _, subset in costs.groupby(level="subset", sort=False):
            if Estimate.of(subset[reference]).mean > 0:
                for policy in map(str, costs):
                    ratio = _ratio(subset[policy], subset[reference])
                    parts.setdefault((distribution, policy), []).append(ratio)
    table = {key: _score(each) for key, each in parts.items()}
    if len({distribution for distribution, _ in table}) > 1:
        for policy in dict.fromkeys(policy for _, policy in parts):
            estimates, signs = zip(*(v for k, v in table.items() if k[1] == policy), strict=True)
            table[ALL, policy] = Estimate.average(list(estimates)), np.concatenate(signs)
    rows = [
        (*key, estimate.mean, estimate.margin, (signs < 0).sum(), (signs > 0).sum(), len(signs))
        for key, (estimate, signs) in table.items()
    ]
    columns = ["distribution", "policy", "score", "margin", "wins", "losses", "subsets"]
    return pd.DataFrame(rows, columns=columns)


def reference_policy(results: pd.DataFrame, wanted: str | None) -> str:
    """The policy named, or else MPR-H, or else the first."""
    policies = [str(policy) for policy in results["policy"].unique()]
    if not policies:
        raise InputError("There are no results to compare.")
    if wanted is None:
        return "mprh" if "mprh" in policies else policies[0]
    return wanted if wanted in policies else match_name(wanted, policies, "reference policy")


def wilcoxon(differences: Any) -> float:
    """The two-sided p-value; 1 if the pairs never differ."""
    nonzero = np.asarray(differences, float)
    nonzero = nonzero[np.abs(nonzero) > _ROUNDING]
    return float(stats.wilcoxon(nonzero).pvalue) if len(nonzero) else 1.0


def holm(p_values: Floats) -> Floats:
    """Holm's step-down correction. NaN stands for no test, and stays NaN."""
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = np.full(len(p_values), np.nan)
    steps = p_values[order] * np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum(np.maximum.accumulate(steps), 1.0)
    return adjusted


def _paired_costs(results: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """Per distribution, a column of costs per policy, over the runs that all of them have."""
    if results.duplicated(KEY_COLUMNS).any():
        raise InputError("The results list some run of a policy twice.")
    index, policies, found = ["subset", "instance", "run"], results["policy"].unique(), False
    for distribution, rows in results.groupby("distribution", sort=False):
        costs = rows.pivot(index=index, columns="policy", values="ttc")
        order = pd.MultiIndex.from_frame(rows[index].drop_duplicates())
        costs = costs.reindex(index=order, columns=policies).dropna()
        if not costs.empty:
            found = True
            yield str(distribution), costs
    if not found:
        raise InputError("There is no run that every policy has finished. Finish it with --resume.")


def _comparison(
    own: "pd.Series[float]", reference: "pd.Series[float]", pooled: bool
) -> dict[str, Any]:
    ettc, difference = Estimate.of(own), Estimate.of(own - reference)
    baseline, pairs = Estimate.of(reference).mean, own - reference
    # Runs that repeat exactly, as under DET, are one observation.
    if pooled or not difference.variances.sum() > _ROUNDING**2:
        pairs = pairs.groupby(level="instance").mean()
    return {
        "ettc": ettc.mean,
        "ettc_margin": ettc.margin,
        "difference": difference.mean,
        "difference_margin": difference.margin,
        "ratio": ettc.mean / baseline if baseline > 0 else np.nan,
        "p_value": np.nan if own.name == reference.name else wilcoxon(pairs),
    }


def _ratio(own: "pd.Series[float]", reference: "pd.Series[float]") -> tuple[Estimate, int]:
    """The ratio of two ETTCs by the delta method, and the sign of a significant difference."""
    baseline, difference = Estimate.of(reference).mean, Estimate.of(own - reference)
    ratio = 1.0 + difference.mean / baseline
    clear = abs(difference.mean) > max(difference.margin, _ROUNDING)
    sign = int(np.sign(difference.mean)) if clear else 0
    return Estimate.of((own - ratio * reference) / baseline)._replace(mean=ratio), sign


def _score(subsets: list[tuple[Estimate, int]]) -> tuple[Estimate, Any]:
    ratios, signs = zip(*subsets, strict=True)
    return Estimate.average(list(ratios)), np.array(signs)
