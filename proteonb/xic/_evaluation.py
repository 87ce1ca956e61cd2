"""Precision on replicates and accuracy on spike-ins, under each normalization."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core.ions import check_ions, ion_mask, labelled
from proteonb._core.messages import check_choice
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.numerics import Codes, summaries
from proteonb.numerics.progress import track
from proteonb.xic._identifications import Sources
from proteonb.xic._quantify import Runs, quantify
from proteonb.xic._ratios import PROTEIN_METHODS, REGRESSION, SCHEMES, Areas

Schemes = str | Sequence[str | None] | None

PEPTIDES = "peptides"


@dataclass(frozen=True, eq=False)
class Precision:
    """The scatter between replicate runs. Each table has the columns ``normalize`` and ``group``.

    Attributes
    ----------
    peptides
        The ``cv`` of each ion that every run of its group measured.
    proteins
        By ``method`` (``"weighted"`` or ``"intensity"``), the ``sd`` of each protein's log2 ratios about
        their true value of zero, over all pairs of replicates.
    pairs
        The ``r_squared`` of the ions' log areas in each pair of replicates.

    Examples
    --------
    >>> import proteonb as pn
    >>> list(pn.xic.precision(pn.datasets.simulate_ions(n_ions=300).dataset).summary)
    ['n_ions', 'median_cv', 'median_sd_weighted', 'median_sd_intensity', 'mean_r_squared']
    """

    peptides: pd.DataFrame
    proteins: pd.DataFrame
    pairs: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """A row per normalization, over all groups."""
        cv = self.peptides.groupby("normalize", sort=False)
        columns = {"n_ions": cv["ion"].nunique(), "median_cv": cv["cv"].median()}
        for method in PROTEIN_METHODS:
            own = self.proteins[self.proteins["method"] == method]
            columns[f"median_sd_{method}"] = own.groupby("normalize")["sd"].median()
        r_squared = self.pairs.groupby("normalize", sort=False)["r_squared"].mean()
        return pd.DataFrame({**columns, "mean_r_squared": r_squared}, r_squared.index)

    def __repr__(self) -> str:
        return self.summary.round(3).to_string()


@dataclass(frozen=True, eq=False)
class Accuracy:
    """Measured against true ratios of spiked proteins, in log3 units, so that a threefold step is 1.

    Attributes
    ----------
    ratios
        The ``log3_ratio`` and the ``expected`` one of each ``id``, by ``normalize``, ``comparison`` and
        ``method``: ``"peptides"``, or proteins ``"weighted"`` or by ``"intensity"``.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(n_ions=600)
    >>> raised = study.truth["expected_log2fc"] > 0
    >>> list(pn.xic.accuracy(study.dataset, raised, {"A": 1, "B": 4}).summary)
    ['expected', 'n', 'median', 'iqr']
    """

    ratios: pd.DataFrame

    @property
    def summary(self) -> pd.DataFrame:
        """The count, median and interquartile range of each normalization, method and comparison."""
        grouped = self.ratios.groupby(["normalize", "method", "comparison"], sort=False)
        measured = grouped["log3_ratio"]
        spread = measured.quantile(0.75) - measured.quantile(0.25)
        return pd.DataFrame(
            {
                "expected": grouped["expected"].first(),
                "n": measured.size(),
                "median": measured.median(),
                "iqr": spread,
            }
        )

    def __repr__(self) -> str:
        return self.summary.round(3).to_string()


def _schemes(normalize: Schemes) -> dict[str, str | None]:
    chosen = [normalize] if normalize is None or isinstance(normalize, str) else list(normalize)
    if not chosen:
        raise MethodError("Name at least one normalization, as in normalize=['A', 'C'].")
    return {scheme or "none": scheme for scheme in chosen}


def _replicates(ions: Dataset) -> dict[str, Codes]:
    codes = ions.group_codes("Precision") if ions.groups else np.zeros(ions.shape[1])
    groups = {name: np.flatnonzero(codes == code) for code, name in enumerate(ions.groups or ["all"])}
    return {name: columns for name, columns in groups.items() if len(columns) > 1}


def precision(ions: Dataset, *, normalize: Schemes = ("A", "C")) -> Precision:
    """Measure the scatter between the replicates of each group, or between all runs if there are no groups.

    Parameters
    ----------
    ions
        A Dataset of ions.
    normalize
        One or more of the choices of `ratios`. The CV sees only what is done to whole runs, so under
        ``"regression"``, which acts on ratios, it is that of its run-level counterpart ``"C"``.

    Examples
    --------
    >>> import proteonb as pn
    >>> cv = pn.xic.precision(pn.datasets.simulate_ions(n_ions=300, bias={}).dataset).summary["median_cv"]
    >>> bool(cv["C"] < cv["A"])
    True
    """
    check_ions(ions, "Measuring precision")
    if not (replicates := _replicates(ions)):
        raise DesignError(
            "Precision is measured between replicates, and no group has two runs. Check the sheet."
        )
    peptides, proteins, pairs = [], [], []
    for name, scheme in _schemes(normalize).items():
        areas = Areas(ions, scheme)
        by_run = Areas(ions, "C").values if scheme == REGRESSION else areas.values
        for group, columns in replicates.items():
            labels, values = {"normalize": name, "group": group}, by_run[:, columns]
            cv = values.std(axis=1, ddof=1) / values.mean(axis=1)
            peptides.append(pd.DataFrame({**labels, "ion": ions.ids, "cv": cv}).dropna())
            tables = []
            for first, second in combinations(columns, 2):
                runs = {"run": ions.sample_names[first], "other": ions.sample_names[second]}
                table = areas.peptide_table(
                    np.r_[first], np.r_[second], f"{runs['run']!r} and {runs['other']!r}"
                )
                tables.append(areas.protein_table(table))
                r = np.log2(table[["numerator", "denominator"]]).corr().iloc[0, 1]
                pairs.append({**labels, **runs, "r_squared": r**2})
            for method, column in PROTEIN_METHODS.items():
                sd = np.sqrt(summaries.mean(np.square([table[column] for table in tables]), axis=0))
                proteins.append(
                    pd.DataFrame({**labels, "method": method, "protein": areas.proteins, "sd": sd}).dropna()
                )
    joined = (pd.concat(parts, ignore_index=True) for parts in (peptides, proteins))
    return Precision(next(joined), next(joined), labelled(pd.DataFrame(pairs), ions))


def accuracy(
    ions: Dataset,
    spiked: Iterable[str] | Iterable[bool],
    amounts: Mapping[str, float],
    *,
    normalize: Schemes = (None, REGRESSION),
) -> Accuracy:
    """Compare the ratios of spiked proteins with the true ones, for every two levels.

    Parameters
    ----------
    ions
        A Dataset of ions.
    spiked
        The spiked proteins' ids, their ions' ids, or a boolean mask.
    amounts
        The spiked amount in each group or run, in any one unit.
    normalize
        One or more of the choices of `ratios`; by default before and after regression.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_ions(effect=1.585, bias={})
    >>> found = pn.xic.accuracy(study.dataset, study.truth["expected_log2fc"] > 0, {"A": 1, "B": 3})
    >>> round(float(found.summary.loc[("regression", "weighted", "B/A"), "median"]), 1)
    1.0
    """
    check_ions(ions, "Measuring accuracy")
    mask = ion_mask(ions, spiked, "spiked=")
    for name, amount in amounts.items():
        Parameter(kind=float, minimum=1e-300, default=1).check(amount, f"The amount in {name!r}")
    if len(amounts) < 2 or not mask.any():
        raise DataError("Accuracy needs some spiked ions and two levels, as in amounts={'A': 1, 'B': 3}.")
    levels = sorted(amounts, key=amounts.__getitem__)
    steps = [
        (high, low) for gap in range(1, len(levels)) for low, high in zip(levels, levels[gap:], strict=False)
    ]
    tables = []
    for name, scheme in _schemes(normalize).items():
        areas = Areas(ions, scheme)
        for high, low in steps:
            found = areas.ratios((high, low))
            proteins = found.proteins[found.proteins.index.isin(areas.protein[mask])]
            measured = {PEPTIDES: found.peptides.loc[mask, "log2_ratio"]}
            measured |= {method: proteins[column] for method, column in PROTEIN_METHODS.items()}
            expected = np.log(amounts[high] / amounts[low]) / np.log(3)
            for method, values in measured.items():
                labels = {
                    "normalize": name,
                    "method": method,
                    "comparison": f"{high}/{low}",
                    "expected": expected,
                }
                table = {**labels, "id": values.index, "log3_ratio": values.to_numpy() / np.log2(3)}
                tables.append(pd.DataFrame(table).dropna())
    return Accuracy(labelled(pd.concat(tables, ignore_index=True), ions))


def compare(
    ions: Dataset,
    spiked: Iterable[str] | Iterable[bool] | None = None,
    amounts: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Compare the normalizations A to H, by precision if there are replicates and by accuracy if spike-ins.

    Parameters
    ----------
    ions, spiked, amounts
        As in `accuracy`.

    Returns
    -------
    pandas.DataFrame
        A row per letter: what it does to the ``runs``, whether the ratios are ``centred``, the columns of
        `Precision.summary`, and the spiked proteins' ``median_error`` from the truth (absolute, log3).

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.xic.compare(pn.datasets.simulate_ions(n_ions=300).dataset).loc["H", "runs"]
    'quantile'
    """
    check_ions(ions, "Comparing normalizations")
    if (spiked is None) != (amounts is None):
        raise MethodError("Give both spiked= and amounts=, or neither.")
    runs = [{None: "none", "rlr": "linear regression"}.get(method, method) for method in SCHEMES.values()]
    table = pd.DataFrame(
        {"runs": runs, "centred": [False] * 4 + [True] * 4}, pd.Index(SCHEMES, name="normalize")
    )
    if amounts is None or _replicates(ions):
        table = table.join(precision(ions, normalize=list(SCHEMES)).summary)
    if spiked is not None and amounts is not None:
        found = accuracy(ions, spiked, amounts, normalize=list(SCHEMES)).ratios.query("method == 'weighted'")
        table["median_error"] = (
            (found["log3_ratio"] - found["expected"]).abs().groupby(found["normalize"]).median()
        )
    return table


def sweep(
    runs: Runs, identifications: Sources, setting: str, values: Iterable[object], **options: Any
) -> pd.DataFrame:
    """Quantify replicates again for each value of one setting, to see how much the precision depends on it.

    Parameters
    ----------
    runs, identifications, **options
        As in `quantify`. Files are read again for each value, so pass runs from `read_run` if they fit.
    setting, values
        An option of `quantify`, such as ``"ppm"``, and the values to try.

    Returns
    -------
    pandas.DataFrame
        A row per value: the ``n_values`` quantified, and `Precision.summary` under normalization C.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_runs(n_ions=60, replicates=2, groups=["A"])
    >>> pn.xic.sweep(study.runs, study.identifications, "ppm", [3, 10]).index.name
    'ppm'
    """
    check_choice("setting", setting, list(inspect.signature(quantify).parameters)[2:])
    if not (values := list(values)):
        raise MethodError(f"Give some values of {setting} to try.")
    runs = runs if isinstance(runs, Mapping | str) or not isinstance(runs, Iterable) else list(runs)
    rows = []
    for value in track(values, f"Sweeping {setting}"):
        ions = quantify(runs, identifications, **{**options, setting: value}).ions
        rows.append(precision(ions, normalize="C").summary.assign(n_values=int(ions.observed_mask().sum())))
    return labelled(pd.concat(rows).set_axis(pd.Index(values, name=setting)), ions)
