"""Other views of a method's input, each with its way back."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from proteonb.methods._interface import Context
from proteonb.numerics import Array, Codes
from proteonb.numerics.scales import Scale

Change = Callable[[Array], Array]


def unscaled(values: Array, scale: Scale) -> Array:
    """Undo any centring and scaling."""
    if scale.undo is None:
        return values
    plain = values * scale.undo[:, 1:] + scale.undo[:, :1]
    if scale.is_linear:  # A zero count must come back as zero, not as a rounding error.
        plain[np.abs(plain) < 1e-12 * np.abs(scale.undo[:, :1])] = 0.0
    return plain


def rescaled(plain: Array, scale: Scale) -> Array:
    """Redo what `unscaled` undid."""
    return plain if scale.undo is None else (plain - scale.undo[:, :1]) / scale.undo[:, 1:]


def additive(values: Array, scale: Scale) -> Array:
    """Give values on which a ratio is a difference: log2 if untransformed, where a zero count is a gap."""
    if not scale.is_linear:
        return values
    plain = unscaled(values, scale)
    return np.log2(np.where(plain > 0, plain, np.nan))


def from_additive(changed: Array, values: Array, scale: Scale) -> Array:
    """Return from `additive` to the scale of the values. Zero counts stay as they were."""
    if not scale.is_linear:
        return changed
    with np.errstate(over="ignore"):
        return np.where(unscaled(values, scale) <= 0, values, scale.from_log2(changed))


def on_additive(change: Change, values: Array, scale: Scale) -> Array:
    """Apply a change that presumes log-like values, whatever the scale."""
    return from_additive(change(additive(values, scale)), values, scale)


def by_name(change: Change, context: Context) -> Change:
    """Run a change with proteins and samples sorted by name, so that their order cannot decide a tie."""

    def in_order(values: Array) -> Array:
        rows, columns = _name_order(context.dataset.ids), _name_order(context.dataset.sample_names)
        result = np.empty_like(values)
        result[np.ix_(rows, columns)] = change(values[np.ix_(rows, columns)])
        return result

    return in_order


def _name_order(index: object) -> Codes:
    names = np.asarray(index, dtype=object).tolist()
    return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.intp)
