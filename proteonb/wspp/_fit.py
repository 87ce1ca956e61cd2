"""Fitting one experiment, and the uncertainty of its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core import psms
from proteonb._core.checks import check_seed
from proteonb._core.messages import check_choice, counted, listing, warn
from proteonb._core.parameters import Parameter
from proteonb._core.peptides import split
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.numerics import Array, Mask
from proteonb.numerics.progress import track
from proteonb.wspp import _model as model
from proteonb.wspp import _spectra
from proteonb.wspp._result import Experiment, Fit

_COLUMNS = ("protein", "peptide", "log2_ratio")
_FEW_PROTEINS = 30


def fit(
    spectra: pd.DataFrame | Dataset,
    pair: Sequence[str] | None = None,
    *,
    k: float | None = None,
    var_spectrum: float | None = None,
    var_peptide: float | None = None,
    var_protein: float | None = None,
    proline_factor: float | str | None = None,
    correction: str = "exact",
    fdr: float = 0.05,
    drop_shared: bool = True,
    remove_outliers: bool = False,
    **options: Any,
) -> Fit:
    """Measure the errors of spectra, peptides and proteins, and find the proteins that they cannot explain.

    The errors are taken as normal, and most proteins as unchanged. A significant protein differs between
    these two samples; whether it would in others takes replicates (`integrate`).

    Parameters
    ----------
    spectra
        A table with ``protein``, ``peptide``, ``log2_ratio`` and ``weight`` (1 if absent), or a Dataset of
        spectra × channels. Rows without a ratio, a positive weight or a protein are dropped and counted.
    pair
        A Dataset's (numerator, denominator).
    k, var_spectrum, var_peptide, var_protein
        Values to fix. The others are estimated.
    proline_factor
        A value, or ``"fit"`` to estimate the effect of Arg-to-Pro conversion from the sequences or a
        ``prolines`` column. The default is ``"fit"`` if `labelling` is a kind of SILAC, and otherwise 0.
    correction
        How a child's pull on its parent is allowed for: ``"exact"``, 1/(1 − w/Σw), or ``"published"``,
        n/(n − 1), which is biased when weights differ.
    fdr
        The threshold for outliers and changes.
    drop_shared
        Leave out peptides of several proteins.
    remove_outliers
        After the calibration, remove outlying spectra and then peptides, one per parent at a time.
    **options
        For a Dataset: `ratio`, `labelling`, `peptide` and `layer`, as in `proteonb.wspp.spectra`.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate_spectra(n_proteins=500, changed=0.02, effect=3)
    >>> fit = pn.wspp.fit(study.dataset, ("B", "A"))
    >>> int(fit.proteins["significant"][study.truth["changed"]].sum())
    10
    """
    check_choice("correction", correction, ("exact", "published"))
    fdr = Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    table = as_table(spectra, pair, options)
    given = {"k": k, "var_spectrum": var_spectrum, "var_peptide": var_peptide, "var_protein": var_protein}
    variance = Parameter(kind=float, minimum=0)
    fixed = {name: variance.check(value, name) for name, value in given.items() if value is not None}
    is_default = proline_factor is None
    if is_default:
        proline_factor = "fit" if table.attrs.get("labelling", "").startswith("silac") else 0
    if proline_factor != "fit":
        fixed["proline_factor"] = Parameter(kind=float).check(proline_factor, 'proline_factor, unless "fit",')

    table, dropped, cautions = _usable(table, drop_shared)
    experiment = _arrange(table, correction == "exact", fixed.get("proline_factor") != 0)
    if is_default and not experiment.tree.prolines.any():
        fixed["proline_factor"] = 0.0
    parameters, converged = model.estimate(experiment.tree, experiment.x, fixed)
    cautions += _cautions(experiment.tree, fixed, converged)
    for level, noun in enumerate(("as outlying spectra", "of outlying peptides") if remove_outliers else ()):
        before = len(experiment.table)
        while (outlying := _worst_outliers(experiment, parameters, level, fdr)).any():
            experiment = _arrange(experiment.table[~outlying], correction == "exact", False)
        dropped[noun] = before - len(experiment.table)
    for caution in cautions:
        warn(caution)
    return Fit(
        experiment, parameters, fixed=fixed, fdr=fdr, dropped=dropped, cautions=cautions, converged=converged
    )


def as_table(spectra: object, pair: Sequence[str] | None, options: Mapping[str, object]) -> pd.DataFrame:
    """Give either kind of input as a table of spectra."""
    for name in options:
        check_choice("option", name, ("ratio", "labelling", "peptide", "layer"))
    if not isinstance(spectra, pd.DataFrame):
        return _spectra.spectra(spectra, pair, **options)  # type: ignore[arg-type]
    if pair is not None or options:
        named = listing(options if pair is None else ["pair", *options])
        raise MethodError(f"A table already holds its ratios and weights, so leave out {named}.")
    if absent := [name for name in _COLUMNS if name not in spectra]:
        raise DataError(
            f"The table of spectra lacks {listing(absent)}. "
            f"It needs {listing((*_COLUMNS, 'weight'))}, and has "
            f"{listing(spectra.columns)}."
        )
    return spectra


def check_fit(fit: object) -> None:
    """Refuse anything but a Fit."""
    if not isinstance(fit, Fit):
        raise DataError(f"Expected the result of pn.wspp.fit, not {type(fit).__name__}.")


def _usable(table: pd.DataFrame, drop_shared: bool) -> tuple[pd.DataFrame, dict[str, int], tuple[str, ...]]:
    x = psms.numbers(table["log2_ratio"])
    v = psms.numbers(table["weight"]) if "weight" in table else np.ones(len(table))
    unnamed = (psms.label_codes(table["protein"])[0] < 0) | (psms.label_codes(table["peptide"])[0] < 0)
    unweighted = "without a positive, finite weight"
    faults = {
        "without a protein or peptide": unnamed,
        "of decoys": psms.decoys(table),
        "of shared peptides": psms.shared_rows(table) & drop_shared,
        "without a ratio": ~np.isfinite(x),
        unweighted: ~(np.isfinite(v) & (v > 0)),
    }
    kept, dropped = np.ones(len(table), dtype=bool), {}
    for reason, rows in faults.items():
        dropped[reason] = int((rows & kept).sum())
        kept &= ~rows
    losses = "; ".join(f"{count:,} {reason}" for reason, count in dropped.items() if count) or "none"
    advice = " drop_shared=False keeps shared peptides." if dropped["of shared peptides"] else ""
    if table["protein"][kept].nunique() < 3:
        raise DataError(
            "The model needs many proteins, and fewer than 3 have a usable spectrum. "
            f"Rows left out: {losses}. "
            f"Check the table and the pair.{advice}"
        )
    table = table.assign(log2_ratio=x, weight=v)[kept]
    cautions = psms.pooling_caution(
        table, "If they are replicates, use pn.wspp.fit_each and pn.wspp.integrate."
    )
    if kept.mean() < 0.5:
        cautions += (f"Most rows were left out: {losses}.{advice}",)
    elif dropped[unweighted]:
        cautions += (f"Left out {counted(dropped[unweighted], 'spectrum', 'spectra')} {unweighted}.",)
    return table, dropped, cautions


def _arrange(table: pd.DataFrame, exact: bool, count_prolines: bool) -> Experiment:
    protein, proteins = psms.label_codes(table["protein"])
    label, labels = psms.label_codes(table["peptide"])
    # A shared peptide that is kept counts once under each of its proteins.
    peptide, keys = pd.factorize(protein * len(labels) + label)
    member = np.empty(len(keys), dtype=np.intp)
    member[peptide] = np.arange(len(table))
    prolines = np.zeros(len(keys))
    if count_prolines:
        prolines = _prolines(table.iloc[member])
        table = table.assign(prolines=prolines[peptide])
    elif "prolines" in table:
        prolines = np.nan_to_num(psms.numbers(table["prolines"])[member])
    tree = model.Tree(table["weight"].to_numpy(), peptide, protein[member], prolines, exact)
    return Experiment(table, tree, labels[label[member]], proteins)


def _prolines(peptides: pd.DataFrame) -> Array:
    if "prolines" not in peptides:
        sequences = peptides["sequence" if "sequence" in peptides else "peptide"]
        return np.array([split(str(text))[0].count("P") for text in sequences], dtype=float)
    counts = psms.numbers(peptides["prolines"])
    if (unknown := ~(np.isfinite(counts) & (counts >= 0))).any():
        raise DataError(
            f"'prolines' must be a count for {listing(peptides['peptide'][unknown])}. Fill it in."
        )
    return counts


def _cautions(tree: model.Tree, fixed: Mapping[str, float], converged: bool) -> tuple[str, ...]:
    cautions = []
    if tree.by_protein and not {"k", "var_spectrum"} <= set(fixed):
        cautions.append(
            f"Only {tree.levels[0].with_siblings.sum():,} spectra share their peptide with another, and the "
            f"calibration needs {model.MIN_SPECTRA}. It used proteins as parents, "
            "so var_spectrum includes the "
            "peptides' variance" + ("." if "var_peptide" in fixed else ", and var_peptide is fixed at 0.")
        )
    elif "var_peptide" not in fixed and not tree.levels[1].with_siblings.any():
        cautions.append("No protein has two peptides, so var_peptide is 0 and var_protein includes it.")
    if "var_protein" not in fixed and (size := len(tree.levels[2].parent)) < _FEW_PROTEINS:
        cautions.append(f"var_protein rests on only {size} proteins, so their z and FDR are rough.")
    if not converged:
        cautions.append(
            f"The fit did not converge in {model.MAX_ROUNDS} rounds, and its last values are used. Check "
            "pn.pl.wspp.calibration(fit), or fix k= and var_spectrum=."
        )
    return tuple(cautions)


def _worst_outliers(experiment: Experiment, parameters: model.Parameters, level: int, fdr: float) -> Mask:
    """Mark the spectra of each parent's most outlying child; of two that tie, the lighter."""
    step = experiment.tree.integrate(experiment.x, parameters)[level]
    flagged = np.flatnonzero(model.significance(step.z)[1] < fdr)
    flagged = flagged[np.lexsort((step.weight[flagged], -np.abs(step.z[flagged]).round(6)))]
    worst = np.zeros(len(step.x), dtype=bool)
    worst[flagged[np.unique(step.level.parent[flagged], return_index=True)[1]]] = True
    return worst[experiment.tree.peptide] if level else worst


def intervals(fit: Fit, *, n_simulations: int = 100, seed: int | np.random.Generator = 0) -> pd.DataFrame:
    """Give 95% intervals of the parameters, by refitting experiments that are simulated from the fit.

    Each keeps the real spectra's peptides, proteins and weights. A fixed parameter stays fixed.

    Returns
    -------
    A row per parameter, with ``estimate``, ``low``, ``high`` and the refits' ``sd``.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=100).dataset, k=50, var_spectrum=0.01)
    >>> pn.wspp.intervals(fit, n_simulations=40).loc["k"].tolist()
    [50.0, 50.0, 50.0, 0.0]
    """
    check_fit(fit)
    n_simulations = Parameter(kind=int, minimum=39, default=100).check(n_simulations, "n_simulations")
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(check_seed(seed))
    tree = fit._experiment.tree
    refits = [
        model.estimate(tree, tree.draw(fit._parameters, rng), fit._fixed)
        for _ in track(range(n_simulations), "Monte Carlo refits")
    ]
    if (unsettled := sum(not converged for _, converged in refits)) > 0.05 * n_simulations:
        warn(f"{unsettled} of {n_simulations} refits did not converge; their last values are used.")
    draws = pd.DataFrame([asdict(parameters) for parameters, _ in refits])
    # Positions p·(n + 1) leave 2.5% beyond each end however few the draws; NumPy's default leaves more.
    low, high = np.quantile(draws, [0.025, 0.975], axis=0, method="weibull")
    return fit.parameters.to_frame().assign(low=low, high=high, sd=(draws - draws.iloc[0]).std())
