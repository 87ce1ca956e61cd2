"""Reading a column of the sample sheet as categories, a number or a spline."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb._core.messages import listing
from proteonb._core.sheet import as_label
from proteonb.design._formula import Variable
from proteonb.errors import DesignError
from proteonb.numerics import Array

# Whole numbers under these headers are names, not amounts.
_LABEL_HEADER = re.compile(
    r"(?<![a-z])(batch|plex|pair|block|subject|patient|donor|individual|participant|animal|mouse|litter|cage"
    r"|(bio)?rep(licate)?|site|cent(er|re)|cohort|plate|set|mixture|experiment|instrument|operator|id)s?(?![a-z])"
    r"(?![\W_]*(age|weight|size|order|time|count))"
)
_BLANKS = ("", "na", "n/a", "nan", "inf", "-inf")


@dataclass(frozen=True)
class Coded:
    """A variable as the model takes it.

    It has either `categories`, or `numbers` (samples × columns) that are centred and were divided by `unit`.
    """

    categories: pd.Categorical | None = None
    numbers: Array | None = None
    unit: float = 1.0
    is_spline: bool = False
    cautions: tuple[str, ...] = ()

    @property
    def description(self) -> str:
        if self.categories is not None:
            return f"{len(self.categories.categories)} categories"
        return "a natural cubic spline" if self.is_spline else "a number"


def cell_labels(column: pd.Series) -> pd.Series:
    """Spell a column's cells as text. A cell without a value is empty."""
    labels = (as_label(cell) for cell in column.tolist())
    return pd.Series(["" if label.casefold() in _BLANKS else label for label in labels], column.index, object)


def header_words(header: str) -> str:
    """Put a header in lower case, with "runDay" as "run day"."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold()


def filled_labels(column: pd.Series) -> pd.Series:
    """Give a column's labels, and refuse one that is incomplete or constant."""
    name, labels = str(column.name), cell_labels(column)
    if (blank := labels == "").any():
        raise DesignError(
            f"The sample sheet gives no {name!r} for {listing(column.index[blank])}.",
            advice=f"Fill it in, leave those samples out with ds.select, or take {name!r} out of the design.",
            option="select",
        )
    if labels.nunique() == 1:
        raise DesignError(f"Every sample has {labels.iloc[0]!r} as its {name!r}. Take it out of the design.")
    return labels


def code_variable(column: pd.Series, variable: Variable) -> Coded:
    """Read a column as its variable says, or else as its content suggests."""
    name, labels = variable.column, filled_labels(column)
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy(dtype=float)
    is_text = np.isnan(numbers)
    is_numbered = bool(_LABEL_HEADER.search(header_words(name))) and (numbers[~is_text] % 1 == 0).all()
    if variable.kind == "C" or (not variable.kind and (is_numbered or is_text.mean() >= 0.5)):
        return Coded(pd.Categorical(labels))
    if is_text.any():
        raise DesignError(
            f"The column {name!r} should hold numbers, but has {listing(labels[is_text].unique())} for "
            f"{listing(column.index[is_text])}. Correct that, or write C({name}) for categories."
        )
    if variable.kind == "spline":
        return Coded(numbers=_natural_spline(numbers, variable), is_spline=True)
    unit = float(numbers.std()) or 1.0
    cautions = () if variable.kind else _may_be_labels(name, numbers)
    return Coded(numbers=(numbers[:, None] - numbers.mean()) / unit, unit=unit, cautions=cautions)


def _may_be_labels(name: str, numbers: Array) -> tuple[str, ...]:
    levels = np.unique(numbers)
    counts_up = levels[0] in (0, 1) and (np.diff(levels) == 1).all()
    if not (counts_up and 2 < len(levels) <= len(numbers) / 2):
        return ()
    return (
        f"{name!r} was fitted as a number, with one slope. If its values are labels, write C({name}) in "
        f"the design; I({name}) confirms a number.",
    )


def _natural_spline(numbers: Array, variable: Variable) -> Array:
    """Give a centred basis of the natural cubic splines with knots at the quantiles."""
    from scipy.interpolate import CubicSpline

    n_knots, distinct = variable.spline_df + 1, np.unique(numbers)
    if len(distinct) < n_knots:
        raise DesignError(
            f"A spline with {variable.spline_df} degrees of freedom needs {n_knots} different values of "
            f"{variable.column!r}, and there are {len(distinct)}. Write spline({variable.column}, "
            f"{len(distinct) - 1}), or C({variable.column})."
        )
    knots = np.quantile(numbers, np.linspace(0, 1, n_knots))
    if len(np.unique(knots)) < n_knots:  # Many samples share one value.
        knots = np.quantile(distinct, np.linspace(0, 1, n_knots))
    # Each column is 1 at its own knot and 0 at the others. The first is left out, so a coefficient is the
    # change from the first knot to another.
    basis = CubicSpline(knots, np.eye(n_knots), bc_type="natural")(numbers)[:, 1:]
    return basis - basis.mean(axis=0)
