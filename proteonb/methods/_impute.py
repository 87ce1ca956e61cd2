"""Imputations. Whatever they return, `pp.impute` takes only the cells that were gaps."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from proteonb._core.messages import counted
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.methods._views import Change, additive, by_name, from_additive, on_additive, rescaled, unscaled
from proteonb.numerics import Array, summaries

_TROYANSKAYA = "Troyanskaya O et al. (2001) Bioinformatics 17:520"
_VALIKANGAS = "Välikangas T et al. (2018) Brief Bioinform 19:1344"
_NEIGHBOURS = Parameter("Number of neighbouring proteins", minimum=1, maximum=1000)
_COMPONENTS = Parameter("Number of components; at most one less than the samples are used", minimum=1)
_ITERATIONS = Parameter("Most rounds of fitting", minimum=1)


def _at_low_end(change: Change, values: Array, context: Context) -> Array:
    """Impute where a low value means a low intensity, which centring and scaling hide."""
    scale = context.scale
    if scale.is_linear:
        return on_additive(change, values, scale)
    return rescaled(change(unscaled(values, scale)), scale)


def _minimum(values: Array) -> Array:
    return np.full(values.shape, np.fmin.reduce(values, axis=None))


@register(
    "impute",
    "downshift",
    title="down-shifted normal imputation",
    citation="Tyanova S et al. (2016) Nat Methods 13:731",
    imputes_low=True,
    random=True,
    parameters={
        "shift": Parameter("Distance below the sample's mean, in its SDs", minimum=0, maximum=10),
        "width": Parameter("Spread of the draws, in the sample's SDs", minimum=0, maximum=10),
    },
)
def _downshift(values: Array, context: Context, shift: float = 1.8, width: float = 0.3) -> Array:
    """Draw from the low end of each sample; for gaps that mean "too little to detect"."""

    def draw(logs: Array) -> Array:
        gaps = np.isnan(logs)
        centre, spread = summaries.mean(logs, axis=0), np.sqrt(summaries.variance(logs, axis=0))
        columns = np.nonzero(gaps)[1]
        logs[gaps] = centre[columns] + spread[columns] * context.rng().normal(-shift, width, columns.size)
        return logs

    return _at_low_end(draw, values, context)


@register(
    "impute",
    "mindet",
    title="low-quantile imputation",
    citation="Lazar C et al. (2016) J Proteome Res 15:1116",
    imputes_low=True,
    parameters={"quantile": Parameter("The quantile of the sample's values", minimum=0, maximum=0.5)},
)
def _mindet(values: Array, context: Context, quantile: float = 0.01) -> Array:
    """Fill each sample's gaps with a low quantile of its values."""

    def limits(logs: Array) -> Array:
        seen = (column[~np.isnan(column)] for column in logs.T)
        return np.tile(
            [np.quantile(part, quantile) if part.size else np.nan for part in seen], (len(logs), 1)
        )

    return _at_low_end(limits, values, context)


@register(
    "impute", "background", title="background imputation", code="BAK", citation=_VALIKANGAS, imputes_low=True
)
def _background(values: Array, context: Context) -> Array:
    """Fill every gap with the lowest value in the table."""
    return _at_low_end(_minimum, values, context)


@register(
    "impute", "censored", title="censored imputation", code="CEN", citation=_VALIKANGAS, imputes_low=True
)
def _censored(values: Array, context: Context) -> Array:
    """Fill with the lowest value where a group lacks two or more; a single gap is chance, and stays."""
    groups = context.groups
    if groups is None:
        groups = np.zeros(values.shape[1], dtype=np.intp)
    censored = summaries.count_by_group(np.isnan(values), groups)[:, groups] >= 2
    return np.where(censored, _at_low_end(_minimum, values, context), np.nan)


@register("impute", "zero", title="zero imputation", code="ZER", imputes_low=True)
def _zero(values: Array) -> Array:
    """Fill every gap with 0 on the present scale: far below log intensities, but amid centred ones."""
    return np.zeros(values.shape)


def _from_others(change: Change, values: Array, context: Context) -> Outcome:
    """Impute from the other proteins. A protein or sample without any value offers nothing to go by."""
    if not np.isnan(values).any():
        return Outcome(values)
    logs = additive(values, context.scale)
    gaps = np.isnan(logs)
    empty = gaps.all(axis=1, keepdims=True) | gaps.all(axis=0)
    if empty.all():
        return Outcome(values)
    filled = np.where(empty, np.nan, change(logs))
    n_empty = int(gaps.all(axis=1).sum())
    summary = f"We left {counted(n_empty, context.dataset.noun)} without any value empty." if n_empty else ""
    return Outcome(from_additive(filled, values, context.scale), summary=summary)


@register(
    "impute",
    "knn",
    title="k-nearest-neighbour imputation",
    code="KNN",
    citation=_TROYANSKAYA,
    parameters={
        "k": _NEIGHBOURS,
        "max_missing": Parameter("Share of gaps above which a protein gets the samples' means", None, 0, 1),
    },
)
def _knn(values: Array, context: Context, k: int = 10, max_missing: float = 1.0) -> Outcome:
    """Average the k most similar proteins; for gaps that fall at random."""
    from proteonb.numerics.impute.neighbours import knn_impute

    return _from_others(by_name(lambda logs: knn_impute(logs, k, max_missing), context), values, context)


@register(
    "impute",
    "lls",
    title="local least squares imputation",
    code="LLS",
    citation="Kim H et al. (2005) Bioinformatics 21:187",
    parameters={"k": _NEIGHBOURS},
)
def _lls(values: Array, context: Context, k: int = 10) -> Outcome:
    """Regress each protein on the k complete proteins that correlate most with it."""
    from proteonb.numerics.impute.neighbours import lls_impute

    return _from_others(by_name(lambda logs: lls_impute(logs, k), context), values, context)


def _by_components(
    fit: Callable[[Array, int], Array], n_components: int, values: Array, context: Context
) -> Outcome:
    """Fit the proteins and samples that have values, with each sample centred."""

    def change(logs: Array) -> Array:
        seen = ~np.isnan(logs)
        part = np.ix_(seen.any(axis=1), seen.any(axis=0))
        block = logs[part]
        if min(block.shape) < 2:
            raise DataError(
                "Imputing from components needs two proteins and two samples. Choose another method."
            )
        means = summaries.mean(block, axis=0)
        logs[part] = fit(block - means, min(n_components, min(block.shape) - 1)) + means
        return logs

    return _from_others(change, values, context)


@register(
    "impute",
    "bpca",
    title="Bayesian principal component imputation",
    code="BPC",
    citation="Oba S et al. (2003) Bioinformatics 19:2088",
    parameters={"n_components": _COMPONENTS, "max_iterations": _ITERATIONS},
)
def _bpca(values: Array, context: Context, n_components: int = 2, max_iterations: int = 100) -> Outcome:
    """Predict gaps from principal components, whose weight a Bayesian fit decides."""
    from proteonb.numerics.impute.low_rank import bpca_impute

    return _by_components(partial(bpca_impute, max_iterations=max_iterations), n_components, values, context)


@register(
    "impute",
    "svd",
    title="singular value decomposition imputation",
    code="SVD",
    citation=_TROYANSKAYA,
    parameters={
        "n_components": _COMPONENTS,
        "tolerance": Parameter("Relative change at which the fit stops", minimum=0, maximum=1),
        "max_iterations": _ITERATIONS,
    },
)
def _svd(
    values: Array, context: Context, n_components: int = 2, tolerance: float = 0.01, max_iterations: int = 100
) -> Outcome:
    """Predict gaps by repeated regression on the leading singular vectors."""
    from proteonb.numerics.impute.low_rank import svd_impute

    fit = partial(svd_impute, tolerance=tolerance, max_iterations=max_iterations)
    return _by_components(fit, n_components, values, context)
