"""Transformations: linear intensities in, a scale with steadier variance out."""

from __future__ import annotations

import numpy as np

from proteonb._core.messages import counted, listing
from proteonb._core.parameters import Parameter
from proteonb.errors import DataError, MethodError
from proteonb.methods._interface import Context, Outcome
from proteonb.methods._registry import register
from proteonb.numerics import Array, summaries
from proteonb.numerics.scales import Scale, learn_scale


def _blank_zeros(values: Array) -> str:
    """Make zero counts gaps, in place, and say so."""
    zeros = values == 0
    values[zeros] = np.nan
    return f"We took {counted(int(zeros.sum()), 'zero count')} as missing." if zeros.any() else ""


@register(
    "transform",
    "log2",
    title="log2 transformation",
    code="LOG",
    parameters={"pseudocount": Parameter("Added first, so that zero counts keep a value", minimum=0)},
)
def _log2(values: Array, pseudocount: float = 0.0) -> Outcome:
    """Take log2, so that a doubling is the same step at every abundance."""
    if pseudocount:
        values += pseudocount
    summary = _blank_zeros(values)
    return Outcome(np.log2(values, out=values), Scale("log2", pseudocount=pseudocount), summary)


@register(
    "transform",
    "boxcox",
    title="Box-Cox transformation",
    code="BOX",
    citation="Box GEP, Cox DR (1964) J R Stat Soc B 26:211",
    parameters={"power": Parameter("λ; by default its maximum likelihood estimate", float, -2, 2)},
)
def _boxcox(values: Array, power: float | None = None) -> Outcome:
    """Take (x^λ − 1)/λ, with the λ that makes the values most nearly normal."""
    from proteonb.numerics.normalize.boxcox import best_power, usable_powers

    zeros = _blank_zeros(values)
    logs = np.log(values, out=values)
    seen = logs[~np.isnan(logs)]
    if not seen.size:
        raise DataError("Every count is zero, so there is nothing to transform. Check the quantity read.")
    lowest, highest = usable_powers(seen)
    if power is None:
        power = best_power(seen)
    elif not lowest <= power <= highest:
        raise MethodError(
            f"With power={power:g}, rounding would make different intensities the same number. For these "
            f"values choose a power from {lowest:.2f} to {highest:.2f}, or leave it to be estimated.",
            option="power",
        )
    result = np.expm1(power * logs) / power if power else logs
    summary = f"λ = {power:.3g}. {zeros}".strip()
    return Outcome(result, Scale("boxcox", power=power), summary, {"power": power})


@register(
    "transform",
    "vsn",
    title="variance-stabilizing normalization",
    code="VSN",
    normalizes=True,
    citation="Huber W et al. (2002) Bioinformatics 18:S96",
    parameters={
        "keep": Parameter("Share of the proteins that are taken as unchanged", minimum=0.5, maximum=1)
    },
)
def _vsn(values: Array, context: Context, keep: float = 0.9) -> Outcome:
    """Calibrate each sample and take a generalized log, which damps the noise of weak signals."""
    from proteonb.numerics.normalize.vsn import MIN_VALUES, fit_vsn

    summary = _blank_zeros(values)
    shared = summaries.count(values[summaries.count(values, axis=1) > 1], axis=0)
    if (shared < MIN_VALUES).any():
        raise DataError(
            f"VSN needs {MIN_VALUES} values in each sample that another sample has too, and there are "
            f"fewer in {listing(context.dataset.sample_names[shared < MIN_VALUES])}. "
            "Drop those, or use 'log2'."
        )
    fit = fit_vsn(values, keep)
    result = fit.apply(values)
    # VSN can halve the differences of middling proteins, so they are not yet log2 ratios.
    way_back = learn_scale(values * fit.gain / np.exp(np.log(fit.gain).mean()), result)
    knots = None
    if way_back and way_back.knots:  # Past the measured range, as after imputation, a unit is a doubling.
        knots = [[side[0] - 1, *side, side[-1] + 1] for side in way_back.knots]
    return Outcome(result, Scale("vsn", knots=knots), summary, {"offset": fit.offset, "gain": fit.gain})
