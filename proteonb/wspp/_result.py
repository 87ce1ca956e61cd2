"""A fitted experiment, and the tables of its three levels."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from proteonb._core.messages import counted
from proteonb._core.selection import positions
from proteonb.numerics import Array
from proteonb.wspp import _model as model
from proteonb.wspp._windows import WINDOW, dagostino, in_windows


def tests_of(z: Array, fdr: float, flag: str = "outlier") -> dict[str, np.ndarray]:
    """Give the columns that every population of z has."""
    p_values, rates = model.significance(z)
    return {"z": z, "p_value": p_values, "fdr": rates, flag: rates < fdr}


@dataclass(frozen=True)
class Experiment:
    """The usable spectra, as a table and as a tree, with the names of its peptides and proteins."""

    table: pd.DataFrame
    tree: model.Tree
    peptides: pd.Index
    proteins: pd.Index

    @property
    def x(self) -> Array:
        """The spectra's log2 ratios."""
        return self.table["log2_ratio"].to_numpy()


class Fit:
    """One experiment under the WSPP model. `proteonb.wspp.fit` makes it.

    Attributes
    ----------
    k, var_spectrum
        A spectrum of fitting weight v has the variance k/v + `var_spectrum`, in log2 units squared.
    var_peptide, var_protein
        The variances added at those levels.
    proline_factor
        The change of the log2 ratio with each proline.
    grand_mean
        The weighted mean of the proteins' log2 ratios: the error in mixing the two samples.
    correction, fdr
        As given.
    dropped
        How many rows were left out, by reason.
    cautions
        What was assumed or could not be done.
    converged
        Whether every iteration settled.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=200).dataset)
    >>> list(fit.levels.index)
    ['spectrum', 'peptide', 'protein']
    """

    def __init__(
        self,
        experiment: Experiment,
        parameters: model.Parameters,
        *,
        fixed: Mapping[str, float],
        fdr: float,
        dropped: Mapping[str, int],
        cautions: tuple[str, ...],
        converged: bool,
    ) -> None:
        self._experiment, self._parameters, self._fixed = experiment, parameters, dict(fixed)
        self._steps = experiment.tree.integrate(experiment.x, parameters)
        self.k, self.var_spectrum = parameters.k, parameters.var_spectrum
        self.var_peptide, self.var_protein = parameters.var_peptide, parameters.var_protein
        self.proline_factor, self.grand_mean = parameters.proline_factor, float(self._steps[2].mean[0])
        self.correction = "exact" if experiment.tree.exact else "published"
        self.fdr, self.dropped, self.cautions, self.converged = fdr, dict(dropped), cautions, converged

    @property
    def parameters(self) -> pd.Series:
        """The five parameters, by the names under which `fit` can fix them."""
        return pd.Series(asdict(self._parameters), name="estimate").rename_axis("parameter")

    @cached_property
    def spectra(self) -> pd.DataFrame:
        """The rows that were used, with ``variance``, ``z``, ``p_value``, ``fdr`` and ``outlier``."""
        step = self._steps[0]
        return self._experiment.table.assign(variance=1 / step.weight, **tests_of(step.z, self.fdr))

    @cached_property
    def peptides(self) -> pd.DataFrame:
        """A row per peptide. Its ``log2_ratio`` is freed of the proline effect."""
        experiment, step = self._experiment, self._steps[1]
        columns = {
            "protein": experiment.proteins[experiment.tree.protein_of_peptide],
            "log2_ratio": step.x,
            "variance": 1 / step.weight,
            **tests_of(step.z, self.fdr),
            "n_spectra": experiment.tree.levels[0].sizes,
        }
        return self._labelled(pd.DataFrame(columns, experiment.peptides.rename("peptide")))

    @cached_property
    def proteins(self) -> pd.DataFrame:
        """A row per protein: ``log2_ratio`` as measured, ``log2fc`` less the grand mean, and its test.

        ``precision`` is the summed weight of its peptides, and ``variance`` is 1/precision + `var_protein`.
        ``n_outlying_peptides`` counts the peptides that disagree with the protein's others.
        """
        experiment, step = self._experiment, self._steps[2]
        owner = experiment.tree.protein_of_peptide[experiment.tree.peptide]
        outlying = np.bincount(experiment.tree.protein_of_peptide, self.peptides["outlier"])
        columns = {
            "log2_ratio": step.x,
            "log2fc": step.x - self.grand_mean,
            "precision": self._steps[1].precision,
            "variance": 1 / step.weight,
            **tests_of(step.z, self.fdr, "significant"),
            "n_peptides": experiment.tree.levels[1].sizes,
            "n_spectra": np.bincount(owner),
            "n_outlying_peptides": outlying.astype(int),
        }
        for name in filter(experiment.table.__contains__, ("gene", "description")):
            columns[name] = experiment.table[name].groupby(owner).first().to_numpy()
        return self._labelled(pd.DataFrame(columns, experiment.proteins.rename("protein")))

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each level's size, defined z, outliers, and robust variance of z, which is 1 if the model fits."""
        rows = [
            (
                len(z),
                int(np.isfinite(z).sum()),
                int(tests_of(z, self.fdr)["outlier"].sum()),
                model.robust_variance(z),
            )
            for z in (step.z for step in self._steps)
        ]
        index = pd.Index(["spectrum", "peptide", "protein"], name="level")
        return pd.DataFrame(rows, index, ["n", "n_tested", "n_outliers", "z_variance"])

    @cached_property
    def windows(self) -> pd.DataFrame:
        """A row per window of 200 spectra, by rising fitting weight.

        It has the median ``weight``, the robust ``variance``, the model's ``fitted`` one, and D'Agostino's
        ``y``, which is between −2.4 and 1.5 in 95% of normal samples.
        """
        if len(self._deviations) < WINDOW:
            return pd.DataFrame(columns=["weight", "variance", "fitted", "y"], dtype=float)
        weight = self._experiment.tree.window_weights
        columns = {
            "weight": weight,
            "variance": model.window_variances(self._deviations),
            "fitted": self.k / weight + self.var_spectrum,
            "y": in_windows(self._deviations, dagostino),
        }
        return pd.DataFrame(columns).rename_axis("window")

    @property
    def overall_y(self) -> float:
        """D'Agostino's Y of all spectra together. Unequal variances alone make it very negative."""
        return float(dagostino(self._deviations[None])[0]) if len(self._deviations) > 2 else np.nan

    @cached_property
    def _deviations(self) -> Array:
        experiment = self._experiment
        if not len(experiment.tree.calibration[0]):
            return np.empty(0)
        found = experiment.tree.deviations(experiment.x, self.k, self.var_spectrum, self.proline_factor)
        return np.nan_to_num(found)

    def _labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        table.attrs = dict(self._experiment.table.attrs)
        return table

    def _lines(self) -> list[str]:
        facts, sizes = self._experiment.table.attrs, self.levels["n"]
        ratio = f" of {facts['ratio']}" if facts.get("ratio") else ""
        lines = [
            f"WSPP fit{ratio}{' (simulated data)' if facts.get('simulated') else ''}: "
            f"{counted(sizes.iloc[0], 'spectrum', 'spectra')}, {counted(sizes.iloc[1], 'peptide')}, "
            f"{counted(sizes.iloc[2], 'protein')}; {self.correction} correction",
            ", ".join(
                f"{name} = {value:.4g}{' (fixed)' if name in self._fixed else ''}"
                for name, value in self.parameters.items()
                if value or name != "proline_factor"
            ),
            f"Grand mean {self.grand_mean:.3f}; "
            f"{counted(self.levels['n_outliers'].iloc[2], 'protein')} changed at FDR < {self.fdr:g}",
        ]
        if dropped := [f"{count:,} {reason}" for reason, count in self.dropped.items() if count]:
            lines.append(f"Rows left out: {'; '.join(dropped)}")
        if failed := [f"{count:,} {reason}" for reason, count in facts.get("left_out", {}).items()]:
            lines.append(f"Identifications without a ratio: {'; '.join(failed)}")
        return lines + [f"Caution: {caution}" for caution in self.cautions]

    def __repr__(self) -> str:
        return "\n  ".join(self._lines())

    def _repr_html_(self) -> str:
        first, *rest = map(escape, self._lines())
        body = "".join(f"<div>{line}</div>" for line in rest) + self.levels.round(3).to_html(border=0)
        return f'<div class="tex2jax_ignore mathjax_ignore"><b>{first}</b>{body}</div>'


def evidence(fit: Fit, protein: object) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Give a protein's peptides, heaviest first, and its spectra, each with a corrected ``log2fc``."""
    (row,), tree = positions([str(protein)], fit.proteins.index.astype(str), "protein"), fit._experiment.tree
    peptides = fit.peptides[tree.protein_of_peptide == row].sort_values("variance", kind="stable")
    rows = tree.protein_of_peptide[tree.peptide] == row
    shift = fit.grand_mean + fit.proline_factor * tree.prolines[tree.peptide[rows]]
    return (
        peptides.assign(log2fc=peptides["log2_ratio"] - fit.grand_mean),
        fit.spectra[rows].assign(log2fc=fit._experiment.x[rows] - shift),
    )
