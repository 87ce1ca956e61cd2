"""What simpler models, and other methods, make of the same spectra."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, warn
from proteonb._core.psms import numbers
from proteonb.errors import DataError
from proteonb.numerics import Array, summaries
from proteonb.numerics.normalize.vsn import fit_vsn
from proteonb.wspp import _model as model
from proteonb.wspp._fit import check_fit
from proteonb.wspp._result import Fit, tests_of
from proteonb.wspp._windows import around_each

TITLES = {
    "summed": "Summed intensities",
    "summed_local": "Summed, local SD",
    "vsn": "VSN",
    "maxquant": "MaxQuant style",
}
ALTERNATIVES = tuple(TITLES)
_OMITTED = {
    "spectrum": {"k": 0.0, "var_spectrum": model.TINY_VARIANCE},
    "peptide": {"var_peptide": 0.0},
    "protein": {"var_protein": 0.0},
}
_REDUCED = ("spectrum", "peptide", "protein", "peptide + protein", "spectrum + protein")
_FULL = "spectrum + peptide + protein"
_NEED_INTENSITIES = (
    "The comparison methods need both intensities of every spectrum. Fit a Dataset with a pair, or give "
    "the table positive 'numerator' and 'denominator' columns."
)


def reduced_models(fit: Fit) -> dict[str, Fit]:
    """Refit with only some of the three sources of error. The last of the six is the fit itself.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=200).dataset)
    >>> pn.wspp.reduced_models(fit)["spectrum + protein"].var_peptide
    0.0
    """
    check_fit(fit)
    experiment, fits = fit._experiment, {}
    for name in _REDUCED:
        fixed = dict(fit._fixed)
        for source in _OMITTED.keys() - name.split(" + "):
            fixed |= _OMITTED[source]
        parameters, converged = model.estimate(experiment.tree, experiment.x, fixed)
        fits[name] = Fit(
            experiment,
            parameters,
            fixed=fixed,
            fdr=fit.fdr,
            dropped=fit.dropped,
            cautions=fit.cautions,
            converged=converged,
        )
    return {**fits, _FULL: fit}


def _intensity_columns(fit: Fit) -> list[str]:
    """Name the numerator's and the denominator's column, if the spectra have them."""
    table = fit._experiment.table
    if {"numerator", "denominator"} <= set(table):
        return ["numerator", "denominator"]
    if not {"heavy", "light"} <= set(table):
        return []
    # `quantify_pairs` gives heavy over light, but the ratios of a label swap may have been turned round.
    agreement = np.nansum(np.sign(numbers(table["heavy"]) - numbers(table["light"])) * fit._experiment.x)
    return ["heavy", "light"] if agreement >= 0 else ["light", "heavy"]


def has_intensities(fit: Fit) -> bool:
    """Tell whether every spectrum came with both channels' intensities."""
    linear = np.array([numbers(fit._experiment.table[name]) for name in _intensity_columns(fit)])
    return bool(linear.size and np.all(np.isfinite(linear) & (linear > 0)))


def intensities(fit: Fit) -> Array:
    """Give each spectrum's numerator and denominator."""
    check_fit(fit)
    if not has_intensities(fit):
        raise DataError(_NEED_INTENSITIES)
    return fit._experiment.table[_intensity_columns(fit)].to_numpy(dtype=float)


def stabilized_ratios(linear: Array) -> Array:
    """Give each spectrum's difference after VSN, centred on the median."""
    transformed = fit_vsn(linear).apply(linear)
    differences = transformed[:, 0] - transformed[:, 1]
    return differences - np.median(differences)


def alternative(fit: Fit, method: str) -> pd.DataFrame:
    """Test the same spectra by one of the methods that the model's authors compared it with.

    Parameters
    ----------
    fit
        A fit whose spectra have intensities.
    method
        ``"summed"``: the ratio of summed intensities over its robust SD, as in UNiquant. ``"summed_local"``:
        the same among 200 proteins of like intensity. ``"vsn"``: one variance for all spectra after VSN.
        ``"maxquant"``: the median ratio over the one-sided spread of 200 proteins of like intensity.

    Returns
    -------
    A row per protein: ``log2fc``, summed ``intensity``, ``variance``, ``z``, ``p_value``, ``fdr`` and
    ``significant``.

    Examples
    --------
    >>> import proteonb as pn
    >>> fit = pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=200).dataset)
    >>> int(pn.wspp.alternative(fit, "summed")["variance"].nunique())
    1
    """
    check_choice("comparison method", method, ALTERNATIVES)
    linear, tree = intensities(fit), fit._experiment.tree
    owner = tree.protein_of_peptide[tree.peptide]
    top, bottom = (np.bincount(owner, channel).astype(float) for channel in linear.T)
    if method == "vsn":
        x = stabilized_ratios(linear)
        step = tree.integrate(x, model.Parameters(0, model.robust_variance(x), 0, 0, 0))[2]
        change, sd, z = step.x - step.mean[0], step.weight**-0.5, step.z
    else:
        if method == "maxquant":
            change = pd.Series(fit._experiment.x).groupby(owner).median().to_numpy()
        else:
            change = np.log2(top / bottom)
        change = change - np.median(change)
        centre, sd = _spread(change, top + bottom, method)
        z = summaries.divide(change - centre, sd)
    columns = {"log2fc": change, "intensity": top + bottom, "variance": sd**2}
    return fit._labelled(pd.DataFrame({**columns, **tests_of(z, fit.fdr, "significant")}, fit.proteins.index))


def _spread(change: Array, intensity: Array, method: str) -> tuple[Array, Array]:
    """Give the centre and the SD that each protein is measured against."""
    if method == "summed":
        return np.zeros(len(change)), np.full(len(change), np.sqrt(model.robust_variance(change)))
    low, centre, high = around_each(
        change, intensity, lambda rows: np.quantile(rows, [0.1587, 0.5, 0.8413], axis=1).T
    ).T
    if method == "maxquant":
        return centre, np.where(change > centre, high - centre, centre - low)
    return centre, around_each(change, intensity, lambda rows: summaries.mad(rows, axis=1))


def compare(fit: Fit) -> pd.DataFrame:
    """Count the calls of each reduced model and each comparison method.

    If the spectra lack intensities, the comparison methods are left out with a warning.

    Returns
    -------
    A row for each, with ``n_significant`` and ``z_variance``, the robust variance of the proteins' z. Well
    above 1, the method understates the errors and its calls cannot be trusted.

    Examples
    --------
    >>> import proteonb as pn
    >>> table = pn.wspp.compare(pn.wspp.fit(pn.datasets.simulate_spectra(n_proteins=200).dataset))
    >>> bool(table.loc["spectrum", "z_variance"] > 2)
    True
    """
    tables = {name: each.proteins for name, each in reduced_models(fit).items()}
    if has_intensities(fit):
        tables |= {name: alternative(fit, name) for name in ALTERNATIVES}
    else:
        warn(f"Only the reduced models are compared. {_NEED_INTENSITIES}")
    rows = [
        (int(each["significant"].sum()), model.robust_variance(each["z"].to_numpy()))
        for each in tables.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(tables), name="model"), ["n_significant", "z_variance"])
