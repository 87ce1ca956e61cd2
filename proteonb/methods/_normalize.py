"""Normalizations by one number per sample. All keep gaps as gaps and drop no protein."""

from __future__ import annotations

import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.parameters import Parameter
from proteonb._core.selection import positions
from proteonb.design._kinds import holds_ratios
from proteonb.design._variables import cell_labels
from proteonb.errors import DesignError, MethodError
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.methods._views import additive, from_additive
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.normalize import loading
from proteonb.numerics.normalize.mode import density_mode, mode_shifts
from proteonb.numerics.normalize.ratio_peaks import background_shifts, peaks_of_ratios


def left_as_measured(samples: Mask, context: Context, reason: str = "no values") -> tuple[str, ...]:
    """Caution that some samples could not be normalized."""
    if not samples.any():
        return ()
    return (
        f"{listing(context.dataset.sample_names[samples])} had {reason} to normalize by, "
        "and stayed as measured.",
    )


def _shifted(values: Array, shifts: Array, context: Context) -> Outcome:
    """Subtract a shift per sample, keeping the overall level. Untransformed values are divided instead."""
    cautions = left_as_measured(np.isnan(shifts), context)
    shifts = np.nan_to_num(shifts - summaries.mean(shifts))
    values = values / np.exp2(shifts) if context.scale.is_linear else values - shifts
    return Outcome(values, details={"shifts": shifts}, cautions=cautions)


def _divided(linear: Array, divisors: Array, context: Context) -> Outcome:
    """Divide each sample's linear intensities, and return to the scale that they came from."""
    unknown = ~(divisors > 0)
    divisors = np.where(unknown, 1.0, divisors)
    values = context.scale.from_linear(linear / divisors)
    return Outcome(values, details={"divisors": divisors}, cautions=left_as_measured(unknown, context))


def _relative(sizes: Array) -> Array:
    """Divide by the mean of those that are positive, so that the overall level is kept."""
    return summaries.divide(sizes, summaries.mean(sizes[sizes > 0]))


@register(
    "normalize",
    "mode",
    title="mode normalization",
    parameters={"bandwidth": Parameter("Kernel width, in robust SDs of the ratios", minimum=0.05, maximum=2)},
)
def _mode(values: Array, context: Context, bandwidth: float = 0.35) -> Outcome:
    """Align the tallest peak of the log ratios; holds when many proteins move one way."""
    return _shifted(values, mode_shifts(additive(values, context.scale), context.groups, bandwidth), context)


@register(
    "normalize",
    "pull_down",
    title="normalization on the background binders",
    uses_background=True,
    parameters={
        "control": Parameter("The group without a bait; by default the first", str),
        "within": Parameter("A column, such as the tissue, whose levels each have their own background", str),
    },
)
def _pull_down(
    values: Array, context: Context, control: str | None = None, within: str | None = None
) -> Outcome:
    """For pull-downs: align the least enriched peak of the log ratios; holds when most are enriched."""
    ds = context.dataset
    groups = ds.group_codes("Normalizing on the background")
    check_choice("control group", control or ds.groups[0], ds.groups, DesignError)
    logs = additive(values, context.scale)
    if len(ds.groups) == 1 and holds_ratios(ds):
        return _center_on_background(values, context)
    levels = np.zeros(len(groups), dtype=np.intp)
    if within is not None:
        check_choice("column", within, context.samples.columns, DesignError)
        levels = pd.factorize(cell_labels(context.samples[within]))[0]
    shifts, reference = np.empty(len(groups)), ds.groups.index(control or ds.groups[0])
    for level in np.unique(levels):
        own = _on_background(logs[:, levels == level], groups[levels == level], reference)
        shifts[levels == level] = own - summaries.mean(own)
    return _shifted(values, shifts, context)


def _on_background(logs: Array, groups: Codes, control: int) -> Array:
    present, codes = np.unique(groups, return_inverse=True)
    if control in present:
        shifts = background_shifts(logs, codes, list(present).index(control))
        if not np.isnan(shifts).any():
            return shifts
    return mode_shifts(logs, codes)  # Too few proteins are shared with a control to show a peak.


def _center_on_background(values: Array, context: Context) -> Outcome:
    """Move the least enriched peak of ratios to zero. Ratios that show no peak stay where they are."""
    logs = additive(values, context.scale)
    peaks = peaks_of_ratios(logs)
    shifts = np.nan_to_num(mode_shifts(logs, None)) if logs.shape[1] > 1 else np.zeros(1)
    shifts += (0 if peaks is None else peaks.background) - shifts.mean()
    return Outcome(from_additive(logs - shifts, values, context.scale), details={"shifts": shifts})


@register("normalize", "center_ratios", title="centring of the log ratios", assumption="C")
def _center_ratios(values: Array, context: Context) -> Outcome:
    """For ratios: move each sample's tallest peak, the unchanged proteins, to a log ratio of zero."""
    logs = additive(values, context.scale)
    # The samples are aligned first, because their mean locates the peak better than any one of them.
    shifts = mode_shifts(logs, context.groups) if logs.shape[1] > 1 else np.zeros(1)
    shifts += density_mode(summaries.mean(logs - shifts, axis=1))
    cautions = left_as_measured(np.isnan(shifts), context)
    centred = from_additive(logs - np.nan_to_num(shifts), values, context.scale)
    return Outcome(centred, details={"shifts": np.nan_to_num(shifts)}, cautions=cautions)


@register("normalize", "mean", title="mean normalization", code="MEA", assumption="B")
def _mean(values: Array, context: Context) -> Outcome:
    """Give every sample the same mean."""
    means = summaries.mean(values, axis=0)
    if context.scale.is_linear:
        return _divided(values, _relative(means), context)
    return _shifted(values, means, context)


@register("normalize", "median", title="median normalization", code="MED", assumption="B")
def _median(values: Array, context: Context) -> Outcome:
    """Give every sample the same median."""
    if context.scale.is_linear:
        medians = summaries.median(np.where(values > 0, values, np.nan), axis=0)
        return _shifted(values, np.log2(medians), context)
    return _shifted(values, summaries.median(values, axis=0), context)


@register("normalize", "mad", title="median absolute deviation normalization", code="MAD", assumption="B")
def _mad(values: Array, context: Context) -> Outcome:
    """Give every sample the same median and the same median absolute deviation."""
    logs = additive(values, context.scale)
    medians, spreads = summaries.median(logs, axis=0), summaries.mad(logs, axis=0)
    level, unit = summaries.mean(medians), np.nan_to_num(summaries.mean(spreads[spreads > 0]), nan=1.0)
    cautions: tuple[str, ...] = ()
    if (flat := spreads == 0).any():
        names = listing(context.dataset.sample_names[flat])
        cautions = (f"Over half the values of {names} are equal, so only the median was adjusted there.",)
    standard = (logs - medians) / np.where(flat, unit, spreads)
    details = {"medians": medians, "mads": spreads}
    if context.scale.is_linear:
        return Outcome(
            from_additive(standard * unit + level, values, context.scale), None, "", details, cautions
        )
    # The result is in MADs; the mean MAD leads back to the units that fold changes are given in.
    scale = context.scale.standardized(np.full(len(values), level * (1 - unit)), np.full(len(values), unit))
    return Outcome(standard + level, scale, details=details, cautions=cautions)


@register("normalize", "tic", title="total intensity normalization", code="TIC", assumption="B")
def _tic(values: Array, context: Context) -> Outcome:
    """Give every sample the same sum of linear intensities."""
    linear = context.scale.to_linear(values)
    return _divided(linear, _relative(np.nansum(linear, axis=0)), context)


@register(
    "normalize",
    "linear_baseline",
    title="linear baseline scaling",
    code="LIN",
    assumption="C",
    citation="Bolstad BM et al. (2003) Bioinformatics 19:185",
)
def _linear_baseline(values: Array, context: Context) -> Outcome:
    """Scale each sample's mean linear intensity to that of the median profile."""
    linear = context.scale.to_linear(values)
    baseline = summaries.mean(summaries.median(linear, axis=1))
    return _divided(linear, summaries.divide(summaries.mean(linear, axis=0), baseline), context)


@register(
    "normalize",
    "pqn",
    title="probabilistic quotient normalization",
    code="PQN",
    assumption="C",
    citation="Dieterle F et al. (2006) Anal Chem 78:4281",
)
def _pqn(values: Array, context: Context) -> Outcome:
    """Divide each sample by its median ratio to the median profile."""
    linear = context.scale.to_linear(values)
    return _divided(linear, loading.quotient_factors(linear), context)


@register(
    "normalize",
    "tmm",
    title="trimmed mean of M-values normalization",
    code="TMM",
    assumption="C",
    citation="Robinson MD, Oshlack A (2010) Genome Biol 11:R25",
    parameters={
        "trim_ratio": Parameter("Share of the log ratios left out at each end", minimum=0, maximum=0.49),
        "trim_abundance": Parameter("Share of the abundances left out at each end", minimum=0, maximum=0.49),
    },
)
def _tmm(values: Array, context: Context, trim_ratio: float = 0.3, trim_abundance: float = 0.05) -> Outcome:
    """Divide by the total, corrected by a weighted, trimmed mean of the log ratios to a typical sample."""
    linear = context.scale.to_linear(values)
    factors = loading.tmm_factors(linear, context.dataset.sample_names.argsort(), trim_ratio, trim_abundance)
    outcome = _divided(linear, _relative(np.nansum(linear, axis=0) * factors), context)
    return Outcome(outcome.values, details={**outcome.details, "factors": factors}, cautions=outcome.cautions)


@register(
    "normalize",
    "reference",
    title="normalization to reference proteins",
    uses_background=True,
    parameters={"proteins": Parameter("Ids or gene names of proteins known to be constant", list)},
)
def _reference(values: Array, context: Context, proteins: list[str] | None = None) -> Outcome:
    """Hold proteins constant that are known to be so, such as a spiked standard or a bait."""
    if not proteins:
        raise MethodError(
            "The 'reference' normalization needs the proteins that you know to be constant,",
            advice=f"as in proteins=[{context.dataset.ids[0]!r}].",
        )
    logs = additive(values[_rows_named(proteins, context)], context.scale)
    # Median polish, so that a gap in a strong or weak reference does not pass for a change in loading.
    complete = ~np.isnan(logs).any(axis=1)
    shifts = summaries.mean(logs[complete], axis=0) if complete.any() else np.zeros(logs.shape[1])
    for _ in range(50):
        shifts = summaries.median(logs - summaries.mean(logs - shifts, axis=1)[:, None], axis=0)
    if np.isnan(shifts).any():
        raise MethodError(
            "No reference protein was measured in "
            f"{listing(context.dataset.sample_names[np.isnan(shifts)])}. "
            "Name more reference proteins, or leave those samples out."
        )
    outcome = _shifted(values, shifts, context)
    summary = f"We held {counted(len(logs), context.dataset.noun)} constant."
    return Outcome(outcome.values, summary=summary, details=outcome.details)


def _rows_named(names: list[str], context: Context) -> Mask:
    """Find rows by id, by a member of a protein group, by gene, or by the protein that an ion belongs to."""
    features, wanted = context.features, {str(name) for name in names}
    labels = [features.index, *(features[name] for name in ("protein", "gene") if name in features)]
    known = [
        {name for label in row for name in (str(label), *map(str.strip, str(label).split(";")))} & wanted
        for row in zip(*labels, strict=True)
    ]
    if absent := sorted(wanted.difference(*known)):
        positions(absent, features.index, "protein")  # Raises, with the nearest name.
    return np.array([bool(found) for found in known])
