"""Replicate experiments: do they agree, and what do they say together?"""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core import psms
from proteonb._core.messages import check_choice, counted, silenced, warn
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError, MethodError
from proteonb.numerics.progress import track
from proteonb.wspp import _model as model
from proteonb.wspp._fit import as_table, check_fit, fit
from proteonb.wspp._result import Fit, tests_of


@dataclass(frozen=True, repr=False)
class Integration:
    """Replicate experiments taken together. `proteonb.wspp.integrate` makes it.

    Attributes
    ----------
    proteins
        The test of abundance change: ``log2fc``, ``variance``, ``z``, ``p_value``, ``fdr``, ``significant``,
        ``n_experiments``, and ``discordant`` if any experiment disagrees.
    measurements
        The test of disagreement, with a row per protein and experiment: ``log2fc``, ``variance``, ``z``
        against the other experiments, ``p_value``, ``fdr``, ``outlier``, and ``own_z`` within its experiment.
    z_variance
        The robust variance of the disagreement's z: near 1 if the experiments differ as the model expects.
    fdr
        As given.
    """

    proteins: pd.DataFrame
    measurements: pd.DataFrame
    z_variance: float
    fdr: float

    def side_by_side(self) -> pd.DataFrame:
        """Tabulate the proteins by experiments, with the integrated value last.

        The columns are (``"log2fc"`` or ``"z"``, experiment). Each z tests for a change, within its
        experiment or in the integration. `proteonb.pl.wspp.side_by_side` draws the table, shaded by z.

        Examples
        --------
        >>> import proteonb as pn
        >>> fits = pn.wspp.fit_each(pn.datasets.simulate_spectra(n_proteins=200, replicates=2).dataset)
        >>> list(pn.wspp.integrate(fits).side_by_side()["log2fc"])
        ['E1', 'E2', 'integrated']
        """
        experiments = list(self.measurements["experiment"].unique())
        last = "integrated"
        while last in experiments:
            last += "*"
        parts = {}
        for name, own in (("log2fc", "log2fc"), ("z", "own_z")):
            wide = self.measurements.pivot(index="protein", columns="experiment", values=own)
            wide = wide.reindex(index=self.proteins.index, columns=experiments)
            wide[last] = self.proteins[name]
            parts[name] = wide
        table = pd.concat(parts, axis=1)
        table.attrs = dict(self.proteins.attrs)
        return table

    def __repr__(self) -> str:
        proteins, note = self.proteins, " (simulated data)" if self.proteins.attrs["simulated"] else ""
        return (
            f"WSPP integration of {self.measurements['experiment'].nunique()} experiments{note}: "
            f"{counted(len(proteins), 'protein')}, of which {proteins['significant'].sum():,} changed and "
            f"{proteins['discordant'].sum():,} discordant at FDR < {self.fdr:g}"
        )


def fit_each(
    spectra: pd.DataFrame | Dataset,
    pair: Sequence[str] | None = None,
    *,
    by: str = "experiment",
    **options: Any,
) -> dict[str, Fit]:
    """Fit each experiment of a table by itself.

    Parameters
    ----------
    spectra, pair, **options
        As in `fit`.
    by
        The column that names the experiments.

    Examples
    --------
    >>> import proteonb as pn
    >>> list(pn.wspp.fit_each(pn.datasets.simulate_spectra(n_proteins=200, replicates=2).dataset))
    ['E1', 'E2']
    """
    settings = {name: options.pop(name) for name in inspect.signature(fit).parameters if name in options}
    table = as_table(spectra, pair, options)
    check_choice("column", by, table.columns, DataError)
    codes, names = psms.label_codes(table[by])
    if (codes < 0).any():
        raise DataError(
            f"{by!r} is blank in {counted((codes < 0).sum(), 'row')}. Fill it in, or remove them."
        )
    fits = {}
    for code, name in enumerate(track([str(name) for name in names], "Experiments")):
        try:
            with silenced():
                fits[name] = fit(table[codes == code], **settings)
        except DataError as error:
            raise DataError(f"In the experiment {name!r}: {error}") from None
        for caution in fits[name].cautions:
            warn(f"In the experiment {name!r}: {caution}")
    return fits


def integrate(fits: Mapping[str, Fit] | Sequence[Fit], *, fdr: float = 0.05) -> Integration:
    """Combine independent experiments, each corrected by its own grand mean.

    Parameters
    ----------
    fits
        Two or more, by name or in a list. Their ratios must run the same way, so turn a label swap's pair
        round, and they must not share a channel, whose error would count twice.
    fdr
        The threshold of both tests.

    Examples
    --------
    >>> import proteonb as pn
    >>> fits = pn.wspp.fit_each(pn.datasets.simulate_spectra(n_proteins=200, replicates=2).dataset)
    >>> pn.wspp.integrate(fits).measurements.shape[0]
    400
    """
    fdr = Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    if isinstance(fits, Sequence):
        fits = {str(number): each for number, each in enumerate(fits, start=1)}
    if not isinstance(fits, Mapping) or len({id(each) for each in fits.values()}) < max(len(fits), 2):
        raise DesignError("Integration needs two or more different fits, as from pn.wspp.fit_each.")
    for each in fits.values():
        check_fit(each)
    if len(corrections := {each.correction for each in fits.values()}) > 1:
        raise MethodError("The fits use different corrections. Refit them with the same correction=.")
    parts = [
        each.proteins[["log2fc", "variance", "z"]].rename(columns={"z": "own_z"}) for each in fits.values()
    ]
    rows = pd.concat(parts, keys=[str(name) for name in fits], names=["experiment"]).reset_index()
    codes, names = psms.label_codes(rows["protein"])
    level = model.Grouping(codes, corrections == {"exact"})
    step = level.integrate(rows["log2fc"].to_numpy(), rows["variance"].to_numpy())
    rows = rows.assign(**tests_of(step.z, fdr))
    columns = {
        "log2fc": step.mean,
        "variance": 1 / step.precision,
        **tests_of(step.mean * np.sqrt(step.precision), fdr, "significant"),
        "n_experiments": level.sizes,
        "discordant": np.bincount(codes, rows["outlier"]) > 0,
    }
    proteins = pd.DataFrame(columns, names.rename("protein"))
    proteins.attrs = {"simulated": any(each.proteins.attrs.get("simulated") for each in fits.values())}
    return Integration(proteins, rows, model.robust_variance(step.z), fdr)
