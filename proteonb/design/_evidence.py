"""What the measured values say of a column, beside the terms that the model has so far."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb.design._likeness import Explained, Likeness, indicators
from proteonb.design._roles import Terms
from proteonb.design._sheet_columns import SheetColumn, crossed
from proteonb.numerics import Array, Codes

# By chance alone, five calls at 5% FDR are rare even among correlated proteins.
FEWEST_MOVED = 5
# A share of the variance is real if it is large, or if it is small and stands out from chance.
_SMALL_SHARE, _LARGE_SHARE, _BEYOND_CHANCE = 0.03, 0.3, 2.5
# A source or a batch moves the typical protein. A disease or a treatment moves a minority.
_PERVASIVE = 1.6
# The degrees of freedom that a moderated test usually borrows, and the p-value that a call usually needs.
_BORROWED_DF, _CALLING_P = 4, 0.001


def is_real(effect: Explained) -> bool:
    return effect.share >= _LARGE_SHARE or (effect.share >= _SMALL_SHARE and effect.z >= _BEYOND_CHANCE)


def moves_proteins(effect: Explained) -> bool:
    return effect.n_moved >= FEWEST_MOVED


def is_pervasive(effect: Explained) -> bool:
    return effect.inflation >= _PERVASIVE


def pays_for_its_df(effect: Explained) -> bool:
    """Tell whether the noise that a term removes outweighs the degrees of freedom that it takes."""
    before, after = effect.spare_df + effect.df, effect.spare_df
    with_it, without = (special.stdtrit(df + _BORROWED_DF, 1 - _CALLING_P / 2) for df in (after, before))
    return after > 0 and (1 - effect.share) * (with_it / without) ** 2 < 1


@dataclass(frozen=True)
class TermJudge:
    """Judges a further term of a model."""

    likeness: Likeness
    model: Terms

    def of(self, term: Array, also: Sequence[Array] = (), likeness: Likeness | None = None) -> Explained:
        """Judge a term among the subjects if it is the same for all samples of each, or else within them."""
        likeness = likeness or self.likeness
        random = sorted((each.levels for each in self.model.terms if each.is_random), key=np.max)  # type: ignore[arg-type]
        fitted = [self.model.fixed, *also]
        for levels in map(np.asarray, random):
            first = np.unique(levels, return_index=True)[1]
            if np.allclose(term, term[first][levels]):
                return likeness.explained(term, np.hstack(fitted), levels)
            fitted.append(indicators(levels))
        return likeness.explained(term, np.hstack(fitted))

    def of_nuisance(self, term: Array) -> Explained:
        """Judge a known batch or trait. It may be why some samples are noisy, so these count in full."""
        return max(self.of(term), self.of(term, likeness=self.likeness.at_full_weight()))

    def of_interaction(self, column: SheetColumn, groups: Codes) -> Explained:
        """Judge whether the groups' differences depend on a column, which the model must not yet cross."""
        return self.of(indicators(crossed(column.levels, groups)), [column.term()])
