"""From the sample sheet and a user's contrasts to linear models."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from proteonb._core import layers
from proteonb._core.messages import check_choice, listing
from proteonb._core.sheet import as_label
from proteonb.dataset import Dataset
from proteonb.design._formula import Model, build_model
from proteonb.errors import DesignError
from proteonb.numerics import Array, Codes, Mask

Pair = tuple[str, str]
Contrasts = Sequence[Any] | None
OVERALL = "overall"


@dataclass(frozen=True)
class Design:
    """One comparison in a linear model. A test gets it by naming a parameter ``design``.

    Attributes
    ----------
    matrix
        Samples × coefficients, of full rank.
    contrast
        Weights of the coefficients: one row for a difference, several for an overall F-test.
    numerator, denominator
        Which samples are in the two groups compared. Both are empty for an overall test.
    label
        The comparison in words, such as ``"B vs A"``.
    covariates
        The model's terms other than the groups.
    lost_df
        Degrees of freedom that earlier steps used up.
    random
        For each random intercept, each sample's level as a number from 0.
    groups
        Each sample's group as a number from 0.
    """

    matrix: Array
    contrast: Array
    numerator: Mask
    denominator: Mask
    label: str
    covariates: tuple[str, ...] = ()
    lost_df: int = 0
    random: Mapping[str, Codes] = field(default_factory=dict)
    groups: Codes | None = None

    @property
    def is_joint(self) -> bool:
        """Whether the question needs an F-test, and has no single estimate."""
        return len(self.contrast) > 1 or self.label == OVERALL


def resolve_contrasts(ds: Dataset, contrast: Contrasts) -> list[Pair]:
    """Check one pair or several against the groups. None and "overall" are each against the first."""
    sizes = dict(zip(ds.groups, np.bincount(ds.group_codes("A test")), strict=True))
    if len(ds.groups) < 2:
        raise DesignError(
            f"A test needs two groups, and every sample is in {ds.groups[0]!r}. Check the sheet."
        )
    if is_overall(contrast):
        if max(sizes.values()) < 2:
            raise DesignError(
                "Every group has a single sample, and a test needs replicates. Check the sheet."
            )
        return [(group, ds.groups[0]) for group in ds.groups[1:]]
    if contrast is None:
        contrast = [(group, ds.groups[0]) for group in ds.groups[1:]]
    several = _is_list(contrast) and len(contrast) > 0 and _is_list(contrast[0])
    pairs = []
    for pair in contrast if several else [contrast]:
        if not _is_list(pair) or len(pair) != 2:
            example = (ds.groups[1], ds.groups[0])
            raise DesignError(
                f"A contrast is a pair of groups, such as {example!r}, or {OVERALL!r}; not {pair!r}."
            )
        numerator, denominator = map(as_label, pair)
        for group in (numerator, denominator):
            check_choice("group in the contrast:", group, ds.groups, DesignError)
        if numerator == denominator:
            raise DesignError(f"The contrast compares {numerator!r} with itself. Name two different groups.")
        pairs.append((numerator, denominator))
    if alone := [group for group in ds.groups if sizes[group] < 2 and any(group in pair for pair in pairs)]:
        raise DesignError(
            f"Only one sample is in group {listing(alone)}, and a test needs at least two replicates in each "
            "group that it compares. Correct the sheet, or choose a contrast between other groups."
        )
    return list(dict.fromkeys(pairs))


def is_overall(contrast: Contrasts) -> bool:
    """Tell whether the question is if any of the groups differ."""
    return isinstance(contrast, str) and contrast == OVERALL


def _is_list(value: object) -> bool:
    return isinstance(value, list | tuple | np.ndarray)


def build_design(ds: Dataset, pair: Pair | None, model: Model | None = None) -> Design:
    """Compare a pair of groups, or all of them. Every group informs the variance, not only those compared."""
    model = model or build_model(ds)
    codes, means = ds.group_codes("A test"), model.group_means
    numerator, denominator = (ds.groups.index(group) for group in pair) if pair else (-1, -1)
    return Design(
        matrix=model.matrix,
        contrast=(means[numerator] - means[denominator])[None] if pair else means[1:] - means[0],
        numerator=codes == numerator,
        denominator=codes == denominator,
        label=f"{pair[0]} vs {pair[1]}" if pair else OVERALL,
        covariates=model.covariates,
        lost_df=layers.layer_state(ds).lost_df(ds.sample_names, model.covariates),
        groups=codes,
    )


def model_cautions(ds: Dataset, model: Model) -> tuple[str, ...]:
    """Say what the model leaves in doubt, and what a batch correction does to its p-values."""
    return model.cautions + tuple(
        f"The batches hold different mixes of groups, so p-values after {correction.method!r} cannot be "
        f"trusted. Test the uncorrected values with covariates=[{correction.column!r}] instead."
        for correction in layers.layer_state(ds).corrections
        if correction.unbalanced and correction.column not in model.covariates
    )
