"""Settling the scale of a file's values."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from proteonb._core import intake, sheet
from proteonb._core.messages import counted
from proteonb.errors import Message
from proteonb.io._layout.format import Parsed
from proteonb.numerics import Array
from proteonb.numerics.scales import Scale, guess_scale


def settle_scale(parsed: Parsed, asked: str | None, named: Collection[str], *, usually_logged: bool) -> None:
    """Take the scale that was asked for or that the file knows, or judge it by the samples a sheet names.

    In a format that is `usually_logged`, values that could be either are taken as logs.
    """
    kept = set(sheet.resolve(named, parsed.samples, parsed.aliases).values())
    values = parsed.values
    if kept and len(kept) < len(parsed.samples):
        values = values[:, [name in kept for name in parsed.samples]]
    if parsed.scale == "ratio":
        _take_logs_of_ratios(parsed, asked)
        return
    recorded = parsed.scale if asked is None else None
    if asked is not None:
        parsed.scale = asked
    elif parsed.scale == "relative":
        parsed.scale = "linear"
    elif parsed.scale is None or (parsed.scale == "linear" and parsed.quantity and _looks_logged(values)):
        parsed.scale, cautions = intake.judge_scale(values)
        if not cautions and _could_be_logs(values, parsed.scale):
            parsed.scale = "log2" if usually_logged else "linear"
            highest, link = values[np.isfinite(values)].max(), "so they" if usually_logged else "but"
            cautions = (
                Message(
                    f"The values reach only {highest:.3g} and may be already logged, {link} were taken as "
                    f"{parsed.scale}. Fold changes depend on this:",
                    'pass scale="log2", "log10", "ln" or "linear" to settle it.',
                    "scale",
                ),
            )
        parsed.cautions += cautions
        if parsed.scale == "counts":
            parsed.notes.append("The values are small whole numbers and were taken as spectral counts.")
    if parsed.scale is not None and parsed.scale != recorded:
        _blank_stand_in_zeros(parsed, values, Scale(parsed.scale))
    if parsed.scale in ("log2", "log10", "ln") and parsed.kind != "ratios" and _centred_on_zero(values):
        parsed.kind = "ratios"
        parsed.notes.append("The values are centred on zero and were taken as log ratios.")
    if parsed.kind == "ratios" and parsed.scale in ("linear", "counts"):
        parsed.kind = ""
    if parsed.kind == "ratios" and asked is None and parsed.scale == "log10":
        parsed.values, parsed.scale = parsed.values * np.log2(10), "log2"
        parsed.notes.append("Converted the ratios from log10 to log2.")


def _take_logs_of_ratios(parsed: Parsed, asked: str | None) -> None:
    if asked in ("log2", "log10", "ln"):
        parsed.scale = asked
    elif (parsed.values < 0).any():
        parsed.scale = "log2"
        parsed.warn(
            "Some ratios are negative, so they were taken as already logged, to base 2.",
            'Pass scale="log10" or "ln" for another base.',
            "scale",
        )
    else:
        parsed.values, parsed.scale = np.log2(np.where(parsed.values > 0, parsed.values, np.nan)), "log2"
        parsed.notes.append("Took the log2 of the ratios.")


def _centred_on_zero(values: Array) -> bool:
    """Logs of intensities are rarely negative. Log ratios lie on both sides of zero, and close to it."""
    seen = values[np.isfinite(values) & (values != 0)]
    return bool(seen.size >= 4 and 0.2 < (seen < 0).mean() < 0.8 and abs(np.median(seen)) < 2)


def _looks_logged(values: Array) -> bool:
    """Notice a program's table whose intensities were logged afterwards, as Perseus does."""
    return bool(np.fmax.reduce(values, axis=None) < 64) and guess_scale(values).startswith("log")


def _could_be_logs(values: Array, scale: str) -> bool:
    """Small values with decimals may be ratios, or logs of weak signals or of counts."""
    if scale != "linear":
        return False
    seen = values[np.isfinite(values) & (values > 0)]
    return bool(seen.size >= 12 and seen.max() < 50 and (seen % 1 != 0).any() and np.median(seen) >= 2)


def _blank_stand_in_zeros(parsed: Parsed, values: Array, scale: Scale) -> None:
    """Far below all other logs, an exact zero stands for a gap, as log(0 + 1) does."""
    if scale.is_linear or not (n_zeros := int((values == 0).sum())):
        return
    others = values[np.isfinite(values) & (values != 0)]
    if others.size and scale.to_log2(np.quantile(others, [0.01]))[0] >= 5:
        parsed.values = np.where(parsed.values == 0, np.nan, parsed.values)
        parsed.warn(
            f"Took {counted(n_zeros, 'zero')} as missing, since the other logged values lie far above zero."
        )
