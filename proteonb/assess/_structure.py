"""Which samples belong together, whether or not the model that the user gave says so."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from proteonb._core.messages import listing
from proteonb.assess._comparison import GroupComparison
from proteonb.design._columns import is_nested
from proteonb.design._design import build_design
from proteonb.design._likeness import indicators
from proteonb.design._model import Model
from proteonb.design._relabelling import mixings
from proteonb.design._survey import Survey
from proteonb.errors import Message
from proteonb.numerics import Array, Codes, Mask
from proteonb.numerics.linear.least_squares import column_basis, null_design


@dataclass(frozen=True)
class Structure:
    """A study's subjects, pairs and batches, from its model and from the survey of its data.

    Attributes
    ----------
    model
        The user's model, with all the columns that the survey found as random terms. It is never fitted.
    replicates
        Sets of samples that are runs of one sample, although no column says so.
    subjects
        The column of the subjects, if the user's model takes their runs for independent.
    left_out, formula
        The columns that the user's model leaves out, and the design that has them.
    example
        The names in the first set of `replicates`.
    """

    model: Model
    replicates: tuple[Codes, ...]
    subjects: str | None
    left_out: tuple[str, ...]
    formula: str
    example: tuple[str, ...]

    @classmethod
    def of(cls, comparison: GroupComparison, survey: Survey) -> Structure:
        model, groups = comparison.model, comparison.ds.group_codes()
        found = [term for term in survey.terms.of_kind("subject", "pair", "batch") if term.spelt]
        sets = {term.spelt: np.asarray(term.levels) for term in found}
        modelled = [
            levels * (groups.max() + 1) + groups
            for levels in (*model.random.values(), *model.blocks.values())
        ]
        left_out = [term for term in found if not any(is_nested(each, sets[term.spelt]) for each in modelled)]
        subjects = [term for term in left_out if term.kind == "subject"]
        outermost = min(subjects, key=lambda term: sets[term.spelt].max(), default=None)
        replicates = (*survey.findings.replicates, *survey.findings.copies)
        terms = {name: levels for name, levels in sets.items() if name not in model.random} | dict(
            model.random
        )
        return cls(
            replace(model, random=terms),
            replicates,
            outermost.column if outermost else None,
            tuple(dict.fromkeys(term.column for term in left_out)),
            survey.terms.formula(),
            tuple(comparison.ds.sample_names[replicates[0]]) if replicates else (),
        )

    def caution(self, *, is_averaged: bool) -> str:
        """Say what the model leaves out. Subjects whose runs are averaged need no term."""
        sentences = []
        if left_out := [name for name in self.left_out if not (is_averaged and name == self.subjects)]:
            sentences.append(
                Message(
                    f"The model leaves out {listing(left_out)}, by which the samples belong together.",
                    f"No choice of methods makes up for that as well as design={self.formula!r}.",
                    "design",
                )
            )
        if self.example:
            sentences.append(
                Message(
                    f"Samples such as {listing(self.example)} look like runs of one sample, which every "
                    "workflow takes for independent. Name their subject in the sheet."
                )
            )
        return Message.joined(sentences)

    def mixings(self, comparison: GroupComparison, number: int, rng: np.random.Generator) -> list[Mask]:
        """Draw sets of samples to change sides: subjects move whole, and within their pair or batch."""
        return mixings(comparison.sides, self.model, number, rng, self.replicates)

    def units(self, comparison: GroupComparison) -> Codes:
        """Number the independent units. A subject with samples in two groups is a unit in each."""
        groups, units = comparison.ds.group_codes(), np.arange(comparison.ds.shape[1])
        for levels in self.model.random.values():
            within_groups = levels * (groups.max() + 1) + groups
            if is_nested(levels, groups) and len(np.unique(within_groups)) < len(np.unique(units)):
                units = within_groups
        for samples in self.replicates:
            units = np.where(
                np.isin(units, units[samples]) & (groups == groups[samples[0]]), units[samples[0]], units
            )
        if min(len(np.unique(units[side])) for side in comparison.sides) < 2:
            return np.arange(len(units))
        return np.unique(units, return_inverse=True)[1]

    def unit_design(self, comparison: GroupComparison, units: Codes) -> Array | None:
        """Give units × coefficients, with the contrast first. None if the units cannot estimate it."""
        design = build_design(comparison.ds, comparison.pair, comparison.model)
        averaging = (indicators(units) / np.bincount(units)).T
        effect = averaging @ design.matrix @ np.linalg.pinv(design.contrast)
        own_terms = null_design(design.matrix, design.contrast)
        groups = comparison.ds.group_codes()
        blocks = [
            indicators(levels) for levels in self.model.random.values() if not is_nested(levels, groups)
        ]
        for terms in ([own_terms, *blocks], [own_terms]):
            matrix = np.hstack([effect, column_basis(averaging @ np.hstack(terms))])
            if np.linalg.matrix_rank(matrix) == matrix.shape[1] < len(matrix):
                return matrix
        return None
