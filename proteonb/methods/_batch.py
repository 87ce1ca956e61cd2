"""Batch corrections."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb._core.sheet import as_label
from proteonb.design._confounding import refuse_confounding
from proteonb.design._model import build_model
from proteonb.errors import DesignError, Message
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.methods._views import additive, from_additive, rescaled, unscaled
from proteonb.numerics import Array, Codes, summaries
from proteonb.numerics.batch.combat import combat

_BATCH = Parameter("The sample sheet's column that names the batches")


def _batches(context: Context, column: str) -> tuple[Codes, list[str]]:
    sheet = context.samples
    check_choice("batch column", column, sheet.columns, DesignError)
    labels = sheet[column].astype(object).map(as_label)
    if (labels == "").any():
        raise DesignError(f"The sample sheet gives no {column!r} for {listing(sheet.index[labels == ''])}.")
    codes, names = pd.factorize(labels, sort=True)
    if len(names) < 2:
        raise DesignError(
            f"Every sample is in batch {names[0]!r}, so there is nothing to correct. Skip this step."
        )
    return codes, list(names)


def _is_balanced(batches: Codes, groups: Codes | None) -> bool:
    """Tell whether every batch has the same mix of groups."""
    if groups is None:
        return True
    table = np.eye(batches.max() + 1)[batches].T @ np.eye(groups.max() + 1)[groups]
    return bool(np.allclose(table / table.sum(axis=1, keepdims=True), table.sum(axis=0) / len(groups)))


@register(
    "batch",
    "combat",
    title="ComBat batch correction",
    citation="Johnson WE et al. (2007) Biostatistics 8:118",
    parameters={
        "batch": _BATCH,
        "keep_groups": Parameter("Spare the differences between groups"),
        "covariates": Parameter("Further columns whose effects are spared", list),
        "mean_only": Parameter("Correct each batch's level but not its spread"),
    },
)
def _combat(
    values: Array,
    context: Context,
    batch: str = "batch",
    keep_groups: bool = True,
    covariates: list[str] | None = None,
    mean_only: bool = False,
) -> Outcome:
    """Remove each batch's shift and spread from each protein, borrowing strength across proteins."""
    ds = context.dataset
    batches, names = _batches(context, batch)
    with_groups = keep_groups and len(ds.groups) > 1
    if covariates and not with_groups:
        raise DesignError(
            "ComBat spares covariates only along with groups.", advice="Give groups, and keep_groups=True."
        )
    protected = np.ones((len(batches), 1))
    cautions: tuple[str, ...] = ()
    columns = {"": [0]}
    if with_groups:
        model = build_model(ds, covariates=covariates or ["group"])
        protected, columns, cautions = model.matrix, dict(model.columns), model.cautions
    columns[batch if batch not in columns else f"{batch} (as the batch)"] = list(
        range(protected.shape[1], protected.shape[1] + len(names) - 1)
    )
    refuse_confounding(np.hstack([protected, np.eye(len(names))[batches][:, 1:]]), columns)
    if not mean_only and (lone := np.bincount(batches) == 1).any():
        mean_only = True
        alone = listing(np.array(names)[lone])
        cautions += (f"Batch {alone} has a single sample, so only the batches' levels were corrected.",)
    logs = additive(values, context.scale)
    corrected, skipped = combat(logs, batches, protected, mean_only)
    n_skipped = int((skipped & ~np.isnan(logs).all(axis=1)).sum())
    summary = f"We corrected {len(names)} batches" + (", sparing the groups." if with_groups else ".")
    if n_skipped:
        summary += f" We left {counted(n_skipped, ds.noun)} unadjusted, with too few or constant values."
    fitted = len(names) - 1
    # Evening out the spreads also shrinks the scatter about the spared group means, by batches / samples.
    left = len(batches) - protected.shape[1] - fitted
    shrunk = min(round(left * len(names) / len(batches)), left - 1) if with_groups and not mean_only else 0
    details = {"lost_df": fitted + max(shrunk, 0), "batch_df": fitted, "batch": batch}
    details["n_unadjusted"] = n_skipped
    details["unbalanced"] = not _is_balanced(batches, context.groups)
    return Outcome(from_additive(corrected, values, context.scale), None, summary, details, cautions)


@register(
    "batch",
    "irs",
    title="internal reference scaling",
    citation="Plubell DL et al. (2017) Mol Cell Proteomics 16:873",
    parameters={
        "batch": _BATCH,
        "reference": Parameter("The pooled samples, or their group; by default each plex's mean", list),
    },
)
def _irs(
    values: Array, context: Context, batch: str = "batch", reference: list[str] | None = None
) -> Outcome:
    """Scale each protein in each TMT plex so that the plexes' reference channels agree."""
    ds = context.dataset
    batches, names = _batches(context, batch)
    pooled, cautions = np.ones(len(batches), dtype=bool), []
    if reference:
        pooled = context.samples["group"].isin(reference).to_numpy(copy=True) if ds.groups else ~pooled
        pooled[
            positions([name for name in reference if name not in ds.groups], ds.sample_names, "sample")
        ] = True
        if lacking := [name for code, name in enumerate(names) if not pooled[batches == code].any()]:
            raise DesignError(
                f"No reference sample is in batch {listing(lacking)}. Name one for every batch."
            )
    elif (np.bincount(batches) == 1).any():
        raise DesignError(
            "A batch has a single sample, which cannot be its own reference.", advice="Check batch=."
        )
    elif not _is_balanced(batches, context.groups):
        cautions.append(
            Message(
                "The batches hold different mixes of groups, so scaling by their means also removes real "
                "differences.",
                "Name the pooled channels with reference=, or test with the batch as a covariate.",
                "covariates",
            )
        )
    linear = (
        context.scale.to_linear(values) if not context.scale.is_linear else unscaled(values, context.scale)
    )
    levels = summaries.mean_by_group(linear[:, pooled], batches[pooled])
    levels = np.log2(np.where(levels > 0, levels, np.nan))
    factors = np.exp2(summaries.mean(levels, axis=1)[:, None] - levels)
    # Without its reference a value cannot be compared with other plexes, so it becomes a gap, unless the
    # protein is in no other plex.
    factors[(summaries.count_by_group(linear > 0, batches) > 0).sum(axis=1) < 2] = 1.0
    linear = np.where(linear == 0, 0.0, linear * factors[:, batches])
    scale = context.scale
    corrected = rescaled(linear, scale) if scale.is_linear else scale.from_linear(linear)
    by = counted(int(pooled.sum()), "reference sample") if reference else "their means"
    fitted = 0 if reference else len(names) - 1
    details = {"lost_df": fitted, "batch_df": fitted, "batch": batch}
    return Outcome(corrected, None, f"We scaled {len(names)} batches by {by}.", details, tuple(cautions))
