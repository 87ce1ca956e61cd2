"""What a study varied on purpose: its factors, their levels in order, and the conditions that they form."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design import _hints as hints
from proteonb.design._level_order import in_order, looks_ordered, unplaced
from proteonb.design._model import Model, group_header
from proteonb.design._roles import Terms
from proteonb.design._variables import cell_labels
from proteonb.numerics import Codes

_SEPARATOR = re.compile(r"[_\s.:,/|]+|(?<=\w)[-+](?=\w)")
# Labels hold two factors only if they fill most of the grid, as three of a 2 × 2 study's four groups do.
_FILLED = 0.7


@dataclass(frozen=True, eq=False)
class Factor:
    """One thing that was varied.

    Attributes
    ----------
    column
        Its column of the sheet. That is ``group`` for the groups, and for a part of their labels.
    title
        What the user calls it. A part of the labels has no title.
    labels
        Each sample's level.
    levels
        The levels in their order. Others are compared with the `baseline`.
    is_ordered, knows_baseline
        Whether the order is a true one, and whether the baseline is more than the first level in the sheet.
    """

    column: str
    title: str
    labels: pd.Series
    levels: tuple[str, ...]
    baseline: str
    is_ordered: bool = False
    knows_baseline: bool = True

    @cached_property
    def codes(self) -> Codes:
        return pd.Index(self.levels).get_indexer(self.labels)

    @property
    def is_the_group(self) -> bool:
        return self.column == "group" and bool(self.title)


@dataclass(frozen=True, eq=False)
class Conditions:
    """The combinations of the factors' levels that have samples.

    `levels` is conditions × factors, `of_sample` each sample's condition, and `settings` the values that a
    condition gives to the columns of the model.
    """

    factors: tuple[Factor, ...]
    levels: Codes
    of_sample: Codes
    settings: tuple[Mapping[str, str], ...]

    @classmethod
    def of(cls, factors: Sequence[Factor], ds: Dataset, model: Model) -> Conditions:
        codes = np.column_stack([factor.codes for factor in factors])
        levels, first, of_sample = np.unique(codes, axis=0, return_index=True, return_inverse=True)
        columns = {"group": cell_labels(layers.sample_table(ds)["group"])}
        columns |= {factor.column: factor.labels for factor in factors if factor.column in model.blocks}
        settings = tuple({name: labels.iloc[at] for name, labels in columns.items()} for at in first)
        return cls(tuple(factors), levels, of_sample.ravel(), settings)

    @property
    def names(self) -> list[str]:
        spelt = (
            [factor.levels[code] for factor, code in zip(self.factors, row, strict=True)]
            for row in self.levels
        )
        return [", ".join(parts) for parts in spelt]


def factor_of(
    column: str, title: str, labels: pd.Series, order: Sequence[str], is_time: bool = False
) -> Factor:
    """Order a factor's levels: as the user said, or by time or dose, or with a control first."""
    levels = list(labels.unique())
    if set(levels) <= set(order):
        ordered = tuple(level for level in dict.fromkeys(order) if level in levels)
        return Factor(column, title, labels, ordered, ordered[0], is_ordered=True)
    control = hints.control_among(tuple(levels))
    if is_time or hints.names_time(title) or looks_ordered(levels):
        levels = in_order(levels)
        is_placed = not unplaced(levels)
        baseline = levels[0] if is_placed else control or levels[0]
        return Factor(
            column, title, labels, tuple(levels), baseline, is_placed, is_placed or control is not None
        )
    levels.sort(key=lambda level: level != control)
    return Factor(column, title, labels, tuple(levels), levels[0], knows_baseline=control is not None)


def factors_of(
    ds: Dataset, terms: Terms, model: Model, control: str, knows_control: bool, order: Sequence[str]
) -> list[Factor]:
    """Find the factors among the groups' labels and the columns that the model has."""
    sheet = layers.sample_table(ds)
    groups = cell_labels(sheet["group"])
    is_ordered = factor_of("group", group_header(ds), groups, order).is_ordered
    whole = Factor("group", group_header(ds), groups, ds.groups, control, is_ordered, knows_control)
    found = [whole] if len(ds.groups) > 1 else []
    for parts in _ways_to_split(groups, terms, sheet):
        if _form_a_grid([labels for _, _, labels in parts], len(ds.groups)):
            found = [factor_of(*part, order) for part in parts]
            found = (
                [_with_baseline(each, each.labels[groups == control].iloc[0]) for each in found]
                if knows_control
                else found
            )
            break
    interacting = {
        column
        for parts in (model.coding.factors.values() if model.coding else ())
        if len(parts) > 1
        for column in parts
    }
    for name, role in terms.roles.items():
        if name in model.blocks and (role.name in ("factor", "time") or name in interacting):
            found.append(factor_of(name, name, cell_labels(sheet[name]), order, role.name == "time"))
    return found


def _with_baseline(factor: Factor, level: str) -> Factor:
    """The control group's own level is the baseline of each of its parts."""
    levels = (
        factor.levels if factor.is_ordered else tuple(sorted(factor.levels, key=lambda each: each != level))
    )
    return Factor(factor.column, factor.title, factor.labels, levels, level, factor.is_ordered)


def _ways_to_split(
    groups: pd.Series, terms: Terms, sheet: pd.DataFrame
) -> Iterator[list[tuple[str, str, pd.Series]]]:
    """Offer pairs of columns that the groups determine, and then each way to cut the labels in two."""
    determined = [
        name
        for name, role in terms.roles.items()
        if name in sheet
        and (role.name in ("factor", "time") or (role.name == "ignore" and not role.is_declared))
        and sheet[name].groupby(groups.to_numpy()).nunique(dropna=False).max() == 1
    ]
    for pair in combinations(determined, 2):
        yield [(name, name, cell_labels(sheet[name])) for name in pair]
    cuts = {label: list(_SEPARATOR.finditer(label)) for label in groups.unique()}
    for place in (0, -1) if all(cuts.values()) else ():
        before = {label: label[: found[place].start()] for label, found in cuts.items()}
        after = {label: label[found[place].end() :] for label, found in cuts.items()}
        yield [("group", "", groups.map(part)) for part in (before, after)]


def _form_a_grid(parts: Sequence[pd.Series], n_groups: int) -> bool:
    sizes = [part.nunique() for part in parts]
    n_combinations = len(set(zip(*parts, strict=True)))
    is_labelled = all((part != "").all() for part in parts)
    is_filled = n_combinations == n_groups >= _FILLED * np.prod(sizes)
    return is_labelled and is_filled and all(1 < size < n_groups for size in sizes)
