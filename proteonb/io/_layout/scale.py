"""Settling the scale of a file's values."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from proteonb._core import intake, sheet
from proteonb._core.messages import counted
from proteonb.io._layout.format import Parsed
from proteonb.numerics import Array
from proteonb.numerics.scales import Scale, guess_scale


def settle_scale(parsed: Parsed, asked: str | None, named: Collection[str]) -> None:
    """Take the scale that was asked for or that the file knows, or judge it by the samples a sheet names."""
    kept = set(sheet.resolve(named, parsed.samples, parsed.aliases).values())
    values = parsed.values
    if kept and len(kept) < len(parsed.samples):
        values = values[:, [name in kept for name in parsed.samples]]
    recorded = parsed.scale if asked is None else None
    if asked is not None:
        parsed.scale = asked
    elif parsed.scale == "relative":
        parsed.scale = "linear"
    elif parsed.scale is None or (parsed.scale == "linear" and parsed.quantity and _looks_logged(values)):
        parsed.scale, cautions = intake.judge_scale(values)
        parsed.cautions += cautions or _doubt_linear(values, parsed.scale)
        if parsed.scale == "counts":
            parsed.notes.append("The values are small whole numbers and were taken as spectral counts.")
    if parsed.scale is not None and parsed.scale != recorded:
        _blank_stand_in_zeros(parsed, values, Scale(parsed.scale))


def _looks_logged(values: Array) -> bool:
    """Notice a program's table whose intensities were logged afterwards, as Perseus does."""
    return bool(np.fmax.reduce(values, axis=None) < 64) and guess_scale(values).startswith("log")


def _doubt_linear(values: Array, scale: str) -> tuple[str, ...]:
    """Small values with decimals may be ratios, or logs of weak signals or of counts."""
    if scale != "linear" or not (highest := np.fmax.reduce(values, axis=None)) < 50:
        return ()
    seen = values[values > 0]
    if seen.size < 12 or (seen % 1 == 0).all() or np.median(seen) < 2:
        return ()
    return (
        f"The values reach only {highest:.3g} and may be already logged, but were taken as linear. Fold "
        'changes depend on this: pass scale="log2", "log10", "ln" or "linear" to settle it.',
    )


def _blank_stand_in_zeros(parsed: Parsed, values: Array, scale: Scale) -> None:
    """Far below all other logs, an exact zero stands for a gap, as log(0 + 1) does."""
    if scale.is_linear or not (n_zeros := int((values == 0).sum())):
        return
    others = values[np.isfinite(values) & (values != 0)]
    if others.size and scale.to_log2(np.quantile(others, [0.01]))[0] >= 5:
        parsed.values = np.where(parsed.values == 0, np.nan, parsed.values)
        parsed.cautions.append(
            f"Took {counted(n_zeros, 'zero')} as missing, since the other logged values lie far above zero."
        )
