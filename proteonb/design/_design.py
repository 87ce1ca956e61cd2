"""One question of one model, as a test receives it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._contrasts import OVERALL, Pair, Question, pair_question
from proteonb.design._model import Model, build_model
from proteonb.errors import DesignError, Message
from proteonb.numerics import Array, Codes, Mask


@dataclass(frozen=True)
class Design:
    """One comparison in a linear model. A test gets it by naming a parameter ``design``.

    Attributes
    ----------
    matrix
        Samples × coefficients, of full rank.
    contrast
        Weights of the coefficients: one row for a difference, several for an F-test.
    numerator, denominator
        Which samples are in the two groups compared. Both are empty unless the question is a pair.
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
    blocks
        For each categorical covariate, each sample's level as a number from 0.
    levels
        The samples of each group, level or cell that the question is about. A slope has none.
    compares_levels
        Whether the question is if any of the `levels` differ.
    needs_bounds
        False where only the p-values will be read, as with mixed labels.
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
    blocks: Mapping[str, Codes] = field(default_factory=dict)
    levels: tuple[Mask, ...] = ()
    compares_levels: bool = False
    needs_bounds: bool = True

    @property
    def is_joint(self) -> bool:
        """Whether the question needs an F-test, and has no single estimate."""
        return len(self.contrast) > 1 or self.is_overall

    @property
    def is_overall(self) -> bool:
        """Whether the question is if any of the groups differ."""
        return self.label.partition(", ")[0] == OVERALL and not self.numerator.any()


def build_design(ds: Dataset, question: Question | Pair, model: Model | None = None) -> Design:
    """Put a question to a model. Every sample informs the variance, not only those compared."""
    model = model or build_model(ds)
    question = question if isinstance(question, Question) else pair_question(ds, question)
    codes = ds.group_codes() if ds.groups else np.zeros(ds.shape[1], dtype=np.intp)
    blocks, nowhere = model.blocks, np.zeros(len(codes), dtype=bool)
    if question.pair is None:
        numerator = denominator = nowhere
    elif question.members:
        numerator, denominator = (question.members[level] for level in question.pair)
        # The other factors now play the part of batches, and the factor that is asked about does not.
        blocks = {name: levels for name, levels in blocks.items() if name != question.about[0]} | dict(
            question.strata
        )
    else:
        numerator, denominator = (
            question.samples(ds) & (codes == ds.groups.index(each)) for each in question.pair
        )
    return Design(
        matrix=model.matrix,
        contrast=_contrast_rows(question, model, ds),
        numerator=numerator,
        denominator=denominator,
        label=question.label,
        covariates=model.covariates,
        lost_df=layers.layer_state(ds).lost_df(ds.sample_names, model.covariates),
        random=model.random,
        groups=codes,
        blocks=blocks,
        levels=(numerator, denominator) if question.pair else _levels(ds, question, model),
        compares_levels=question.kind == "overall",
    )


def _levels(ds: Dataset, question: Question, model: Model) -> tuple[Mask, ...]:
    if question.members:
        return tuple(question.members.values())
    if question.term:
        columns = model.coding.factors.get(question.term, ()) if model.coding else ()
        known = {**model.blocks, **({"group": ds.group_codes()} if len(model.group_means) else {})}
        if not columns or not set(columns) <= set(known):
            return ()
        cells = np.unique(np.column_stack([known[name] for name in columns]), axis=0, return_inverse=True)[1]
        return tuple(cells.ravel() == code for code in range(cells.max() + 1))
    levels = (question.samples(ds) & (ds.group_codes() == ds.groups.index(name)) for name in question.groups)
    return tuple(samples for samples in levels if samples.any())


def _contrast_rows(question: Question, model: Model, ds: Dataset) -> Array:
    coding = model.coding
    if question.term and coding:
        rows = coding.effects(question.term, question.baselines)
    elif not len(model.group_means) or question.weights is None:
        raise DesignError(
            "The design fits 'group' as a number, so there are no group means to compare.",
            advice="Test its slope with term='group', or write plain 'group' in the design.",
            option="design",
        )
    elif question.settings and coding:
        rows = coding.contrasts(question.weights, [coding.setting(each) for each in question.settings])
    elif question.settings:
        rows = (
            question.weights
            @ model.group_means[[ds.groups.index(each["group"]) for each in question.settings]]
        )
    elif coding and (question.at or coding.unknown is not None):
        rows = coding.contrasts(
            question.weights, coding.group_settings(dict([question.at]) if question.at else None)
        )
        if (
            not len(rows) and not question.at
        ):  # The groups have no level in common, so each is taken as it is.
            rows = question.weights @ model.group_means
    else:
        rows = question.weights @ model.group_means
    if not len(rows):
        raise DesignError(
            f"{question.label} cannot be tested, because a combination of levels that it needs has no "
            "samples. Compare the levels that have some."
        )
    return rows


def model_cautions(ds: Dataset, model: Model) -> tuple[str, ...]:
    """Say what the model leaves in doubt, and what a batch correction does to its p-values."""
    return model.cautions + tuple(
        Message(
            f"The batches hold different mixes of groups, so p-values after {correction.method!r} cannot be "
            "trusted.",
            f"Test the uncorrected values with covariates=[{correction.column!r}] instead.",
            "covariates",
        )
        for correction in layers.layer_state(ds).corrections
        if correction.unbalanced and correction.column not in model.covariates
    )
