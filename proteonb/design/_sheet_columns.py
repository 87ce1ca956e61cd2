"""A column of the sample sheet: its labels, how it divides the samples, and what its header hints."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._formula import quoted
from proteonb.design._likeness import basis_of, indicators
from proteonb.design._variables import cell_labels
from proteonb.numerics import Array, Codes


@dataclass(frozen=True, eq=False)
class SheetColumn:
    """One column. `is_plex` says that its levels measure a protein in all their samples or in none."""

    name: str
    labels: pd.Series
    is_plex: bool = False

    @cached_property
    def levels(self) -> Codes:
        """Each sample's level, as a number from 0."""
        return pd.factorize(self.labels)[0].astype(np.intp)

    @property
    def n_levels(self) -> int:
        return int(self.levels.max()) + 1

    @cached_property
    def is_usable(self) -> bool:
        """Whether it could be a term. A formula has no way to spell a header with a backtick."""
        return self.n_levels > 1 and bool((self.labels != "").all()) and "`" not in self.name

    @property
    def repeats(self) -> bool:
        """Whether most samples share their level with another."""
        return bool(np.mean(np.bincount(self.levels)[self.levels] > 1) >= 0.5)

    @cached_property
    def numbers(self) -> Array | None:
        numbers = pd.to_numeric(self.labels, errors="coerce").to_numpy(dtype=float)
        return numbers if np.isfinite(numbers).all() else None

    @cached_property
    def is_technical(self) -> bool:
        return self.is_plex or hints.looks_technical(self.name, self.labels)

    @cached_property
    def run_order(self) -> Array | None:
        """Each sample's place, if the column gives the order of the runs or the time of nearly each."""
        if self.n_levels < max(0.8 * len(self.levels), 5) or not self.is_usable:
            return None
        if hints.holds_dates(self.labels):
            values = pd.to_datetime(self.labels, errors="coerce", format="mixed", utc=True)
        elif hints.names_order(self.name) and self.numbers is not None:
            values = pd.Series(self.numbers)
        else:
            return None
        return None if values.isna().any() else values.rank(method="dense").to_numpy(dtype=float)

    def term(self, *, as_slope: bool = False) -> Array:
        """Give the samples × coefficients that the column adds to a model with an intercept."""
        if not as_slope:
            return indicators(self.levels)[:, 1:]
        numbers = self.numbers if self.numbers is not None else np.asarray(self.run_order)
        return ((numbers - numbers.mean()) / numbers.std())[:, None]

    def spelt(self, *, as_slope: bool = False) -> str:
        """Spell the column so that a formula reads it as meant, whatever its header."""
        if as_slope:
            return f"I({quoted(self.name)})"
        is_text = pd.to_numeric(self.labels, errors="coerce").isna().all()
        return quoted(self.name) if is_text else f"C({quoted(self.name)})"


def sheet_columns(ds: Dataset, plexes: frozenset[str] = frozenset()) -> list[SheetColumn]:
    """Give every column besides the group."""
    sheet = layers.sample_table(ds)
    return [
        SheetColumn(str(name), cell_labels(sheet[name]), name in plexes) for name in sheet if name != "group"
    ]


def crossed(first: Codes, second: Codes) -> Codes:
    """Number the combinations of two columns' levels."""
    return pd.factorize(first * (second.max() + 1) + second)[0].astype(np.intp)


def leaning(term: Array, groups: Codes) -> float:
    """Measure how far a term coincides with the groups: 0 if it is balanced, and 1 if they are the same.

    For a column of labels this is the square of Cramér's V, and for numbers the share of their variance.
    """
    first, second = (basis_of(columns - columns.mean(axis=0)) for columns in (term, indicators(groups)))
    return float(np.sum((first.T @ second) ** 2) / max(min(first.shape[1], second.shape[1]), 1))
