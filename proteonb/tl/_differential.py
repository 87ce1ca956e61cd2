"""Testing which proteins changed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from proteonb._core import layers
from proteonb._core.checks import check_dataset, check_seed
from proteonb._core.history import Step
from proteonb._core.messages import counted, warn
from proteonb.dataset import Dataset
from proteonb.design.internal import (
    Contrasts,
    Pair,
    build_design,
    build_model,
    is_overall,
    model_cautions,
    resolve_contrasts,
)
from proteonb.errors import MethodError
from proteonb.methods import Context, Design, Method, TestResult
from proteonb.methods.internal import Choice, choose
from proteonb.numerics import Array, summaries
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.jit import blas_for
from proteonb.numerics.linear.least_squares import fit_rows
from proteonb.tl._qvalue import qvalue

_ANNOTATIONS = ("gene", "description")


def differential(
    ds: Dataset,
    contrast: Contrasts = None,
    *,
    method: Choice = "limma",
    design: str | None = None,
    covariates: Sequence[str] | None = None,
    q_value: bool = False,
    seed: int = 0,
    **params: Any,
) -> pd.DataFrame:
    """Test each protein of the last layer for a difference between groups.

    Gaps are left out of each protein's fit. A protein that cannot be tested, or that has no measured value
    in either group, keeps its row and has no p-value.

    Parameters
    ----------
    ds
        A Dataset with groups, on a log-like scale.
    contrast
        ``("B", "A")`` for B over A, or a list of such pairs. By default each group is tested against the
        first. ``"overall"`` asks by an F-test whether any groups differ.
    method
        A name from ``pn.methods.table("test")``.
    design
        A formula over the sample sheet's columns, such as ``"~ group + batch + age"``. Text is fitted as
        categories and numbers by a slope; ``C(column)`` makes numbers categories.
    covariates
        The short form of a design: ``["batch", "age"]``. For paired samples, name the column of the pairs.
    q_value
        Add a column with Storey's q-values.
    seed
        For tests that resample.
    **params
        The test's parameters, such as limma's ``trend=True``, ``robust=True`` and ``min_fold_change=1.2``.

    Returns
    -------
    pandas.DataFrame
        A row per protein and contrast, in the Dataset's order and indexed by protein: ``log2fc`` (always a
        log2 ratio) with its 95% interval ``ci_low`` to ``ci_high``; ``p_value``; ``fdr``, within the
        contrast; ``statistic``; ``difference``, on the tested scale; ``mean_log2``; ``n_observed_<group>``
        and ``n_imputed_<group>``; ``only_in``, the one group of the two in which the protein was seen, else
        empty; and ``contrast``. ``attrs`` records the test. The overall test has ``log2fc_<group>`` for
        each group over the first, and the largest of them in size as ``log2fc``.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame([[1.0, 2, 5, 6], [3, 5, 4, 4]], ["P1", "P2"], ["a1", "a2", "b1", "b2"])
    >>> sheet = pd.DataFrame({"sample": frame.columns, "group": ["A", "A", "B", "B"]})
    >>> ds = pn.Dataset.from_frame(frame, sheet, scale="log2")
    >>> pn.tl.differential(ds, contrast=("B", "A"))["log2fc"].round(2).to_dict()
    {'P1': 4.0, 'P2': 0.0}
    """
    check_dataset(ds)
    test, params = choose("test", method, params)
    if test is None:
        raise MethodError("Testing needs a method, such as 'limma'.")
    pairs = resolve_contrasts(ds, contrast)
    seed = check_seed(seed)
    model, counts = build_model(ds, design, covariates), _counts(ds, pairs)
    overall = is_overall(contrast)
    tables, records = [], []
    for pair in [None] if overall else pairs:
        comparison = build_design(ds, pair, model)
        result = run_test(Context(ds, ds.scale_of(), seed), comparison, test, params)
        summary = f"{model.summary} {result.summary}".strip()
        result = replace(result, summary=summary, cautions=(*model_cautions(ds, model), *result.cautions))
        table = _tabulate(ds, comparison, pair or ds.groups, result, counts)
        if q_value:
            q_values = qvalue(result.p_value)
            table.insert(list(table.columns).index("fdr") + 1, "q_value", q_values.to_numpy())
            result = replace(result, details={**result.details, **q_values.attrs})
        tables.append(table)
        records.append(_record(ds, comparison, test, params, seed, result))
    cautions = [caution for record in records for caution in record.cautions]
    if contrast is None and len(pairs) > 1:
        cautions.append(
            f"No contrast was given, so each group was tested against the first, {ds.groups[0]!r}."
        )
    if ds.scale_of().is_linear:
        cautions.append(
            "The test ran on untransformed values, whose variance grows with abundance. Log them first."
        )
    for caution in dict.fromkeys(cautions):
        warn(caution)
    table = pd.concat(tables) if len(tables) > 1 else tables[0]
    table.attrs = {
        "contrasts": [] if overall else [list(pair) for pair in pairs],
        "scale": ds.scale,
        "tests": [record.to_dict() for record in records],
        "simulated": bool(ds.info.get("simulated")),
    }
    return table


def run_test(context: Context, design: Design, test: Method, params: Mapping[str, Any]) -> TestResult:
    """Run one test on one comparison. The result always has its `fdr`."""
    ds = context.dataset
    test.check_suitable(ds, design, scale=context.scale.name)
    values = np.array(ds.to_numpy())
    with blas_for(values):
        returned = test.call(values, params, design=design, context=context)
    result = returned if isinstance(returned, TestResult) else TestResult(returned)
    p_value = np.array(result.p_value, dtype=float)
    if p_value.shape != ds.shape[:1] or ((p_value < 0) | (p_value > 1)).any():
        raise MethodError(
            f"{test.name!r} must return one p-value from 0 to 1 for each of {ds.shape[0]:,} rows."
        )
    # Imputed values alone are no evidence.
    compared = design.numerator | design.denominator
    p_value[~ds.observed_mask()[:, compared if compared.any() else ~compared].any(axis=1)] = np.nan
    fdr = (
        benjamini_hochberg(p_value) if result.fdr is None else np.where(np.isnan(p_value), np.nan, result.fdr)
    )
    return replace(result, p_value=p_value, fdr=fdr)


def effect_sizes(context: Context, design: Design, result: TestResult) -> tuple[Array, Array, Array]:
    """Give the difference on the tested scale, the log2 ratio, and the half-width of its 95% interval."""
    ds = context.dataset

    def least_squares(values: Array) -> Array:
        return fit_rows(values, design.matrix, design.contrast).estimate[:, 0]

    difference = least_squares(ds.to_numpy()) if result.difference is None else result.difference
    margin = np.full(len(difference), np.nan)
    unit = ds.scale_of().log2_per_unit
    if unit is None:  # Off the log scales, no constant turns a difference or its error into a ratio.
        return difference, context._once("log2fc", lambda: least_squares(ds.to_log2())), margin
    if result.standard_error is not None and result.df is not None:
        levels, level_of = np.unique(result.df, return_inverse=True)
        margin = special.stdtrit(levels, 0.975)[level_of] * result.standard_error * unit
    # A protein without any scatter cannot be tested, and has no interval either.
    return difference, difference * unit, np.where(margin > 0, margin, np.nan)


def _counts(ds: Dataset, pairs: list[Pair]) -> dict[str, Any]:
    codes = ds.group_codes("A test")
    compared = [(code, name) for code, name in enumerate(ds.groups) if any(name in pair for pair in pairs)]
    masks = {"observed": ds.observed_mask(), "imputed": ds.imputed_mask()}
    return {
        f"n_{kind}_{name}": mask[:, codes == code].sum(axis=1)
        for kind, mask in masks.items()
        for code, name in compared
    }


def _overall_effects(ds: Dataset, design: Design) -> tuple[Array, Array, dict[str, Array]]:
    """Give the largest difference from the first group, its log2 ratio, and every group's log2 ratio."""
    differences, ratios = (
        fit_rows(values, design.matrix, design.contrast).estimate for values in (ds.to_numpy(), ds.to_log2())
    )
    largest = np.arange(len(ratios)), np.argmax(np.nan_to_num(np.abs(ratios), nan=-1), axis=1)
    by_group = {f"log2fc_{group}": column for group, column in zip(ds.groups[1:], ratios.T, strict=True)}
    return differences[largest], ratios[largest], by_group


def _tabulate(
    ds: Dataset, design: Design, groups: Sequence[str], result: TestResult, counts: Mapping[str, Any]
) -> pd.DataFrame:
    by_group: dict[str, Array] = {}
    if design.numerator.any():
        difference, log2fc, margin = effect_sizes(Context(ds, ds.scale_of()), design, result)
    else:
        difference, log2fc, by_group = _overall_effects(ds, design)
        margin = np.full(len(log2fc), np.nan)
    present = np.array([counts[f"n_observed_{group}"] > 0 for group in groups])
    estimates = {
        "log2fc": log2fc,
        "ci_low": log2fc - margin,
        "ci_high": log2fc + margin,
        "p_value": result.p_value,
        "fdr": result.fdr,
        "statistic": np.nan if result.statistic is None else result.statistic,
        "difference": difference,
        "mean_log2": summaries.mean(ds.to_log2(), axis=1),
        **by_group,
    }
    seen, alone = present.any(axis=0), present.sum(axis=0) == 1
    features = layers.feature_table(ds)
    columns = {
        **{name: features[name].to_numpy() for name in _ANNOTATIONS if name in features},
        **{name: np.where(seen, column, np.nan) for name, column in estimates.items()},
        **counts,
        "only_in": np.array(["", *groups], dtype=object)[(1 + present.argmax(axis=0)) * alone],
        "contrast": design.label,
    }
    return pd.DataFrame(columns, index=ds.ids.copy())


def _record(
    ds: Dataset, design: Design, test: Method, params: Mapping[str, Any], seed: int, result: TestResult
) -> Step:
    untested = int(np.isnan(result.p_value).sum())
    summary = f"{design.label}: tested {counted(ds.shape[0] - untested, ds.noun)}"
    summary += f"; {untested:,} had too few values. " if untested else ". "
    details = {**result.details, "n_untested": untested, "covariates": design.covariates}
    details["own_fdr"] = not np.array_equal(result.fdr, benjamini_hochberg(result.p_value), equal_nan=True)  # type: ignore[arg-type]
    recorded_seed = seed if test.random else None
    return Step(
        "test",
        test.name,
        (summary + result.summary).strip(),
        dict(params),
        recorded_seed,
        details,
        result.cautions,
    )
