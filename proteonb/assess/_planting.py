"""Criterion F: copies of the user's data with known changes, and how well a workflow recovers them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb._core import layers
from proteonb._core.messages import counted
from proteonb.assess._changes import Changes, Reference, apparent_changes, plain_processing
from proteonb.assess._comparison import GroupComparison, Tested
from proteonb.assess._depth import Depth
from proteonb.assess._structure import Structure
from proteonb.design._survey import Survey
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.roc import roc_area
from proteonb.workflow import Workflow

MAX_FPR = 0.05
N_NULLS = 9  # Three samples against three can be mixed in just nine ways.
_SHARES = (0.05, 0.4)
_FEWEST_TEMPLATES = 10


@dataclass(frozen=True)
class Planted:
    """One copy, and the direction of the change in each of its scored proteins: −1, 0 or 1."""

    comparison: GroupComparison
    direction: Array

    def recovery(self, tested: Tested, fdr: float) -> dict[str, float]:
        """Score a result by the order of its p-values, and by its calls at the nominal FDR."""
        planted, called = self.direction != 0, tested.fdr < fdr
        power = (called & planted & (tested.log2fc * self.direction > 0)).sum() / max(planted.sum(), 1)
        fdp = (called & ~planted).sum() / max(called.sum(), 1)
        pauc = roc_area(-np.nan_to_num(tested.p_value, nan=1.0), planted, MAX_FPR)
        f1 = 2 * power * (1 - fdp) / (power + 1 - fdp) if power else 0.0
        return {"score": float(pauc + f1) / 2, "pauc": pauc, "power": float(power), "fdp": float(fdp)}


@dataclass(frozen=True)
class Planter:
    """Makes copies that change as the user's own data seem to."""

    comparison: GroupComparison
    structure: Structure
    depth: Depth
    changes: Changes
    nulls: list[Mask]
    n_true: int
    is_large: bool
    seed: int

    @classmethod
    def learn(cls, comparison: GroupComparison, default: Workflow, seed: int) -> Planter:
        """Study the data's design, their depth and their apparent changes."""
        processed = plain_processing(comparison, default)
        # Ions are surveyed as proteins.
        survey = Survey(comparison.ds if layers.level(comparison.ds).is_tested else processed)
        structure, depth = Structure.of(comparison, survey), Depth.learn(comparison, survey.is_ratios)
        reference = Reference.of(comparison, processed, structure)
        swaps = structure.mixings(comparison, N_NULLS, np.random.default_rng([seed, 0]))
        nulls = (_null(comparison, depth, swaps, number, seed) for number in range(len(swaps)))
        # The gaps of ratios say nothing of a change.
        changes = apparent_changes(comparison, reference, None if survey.is_ratios else nulls)
        by_chance = [reference.n_calls(comparison.mixed(swapped)) for swapped in swaps]
        # One estimate for all workflows, so that none looks safer for making more calls.
        n_true = max(reference.n_calls(comparison) - max(by_chance, default=0), 0)
        return cls(comparison, structure, depth, changes, swaps, n_true, reference.is_large(comparison), seed)

    @property
    def n_planted(self) -> float:
        """About how many changes a copy holds."""
        return self.share * len(self.comparison.scored)

    @property
    def share(self) -> float:
        """The share of the proteins that each copy changes."""
        return float(np.clip(self.changes.changed.sum() / len(self.comparison.scored), *_SHARES))

    @property
    def templates(self) -> np.ndarray:
        """The proteins whose changes are imitated: those that look changed, or else the nearest to it."""
        ranked = np.argsort(np.where(self.changes.changed, -1, self.changes.p_value))
        chosen = ranked[: max(int(self.changes.changed.sum()), _FEWEST_TEMPLATES)]
        return chosen[~np.isnan(self.changes.log2fc[chosen])]

    def describe(self) -> str:
        """Say what was planted, and why."""
        effects = self.changes.log2fc[self.templates]
        noun = self.comparison.noun
        finite = np.abs(effects[np.isfinite(effects)])
        base = "the groups mixed evenly" if self.is_large else "those set aside"
        return (
            f"{counted(int(self.changes.changed.sum()), noun)} already look changed. In copies with "
            f"{base}, "
            f"{self.share:.0%} of the {noun}s were changed alike: {(effects > 0).mean():.0%} upwards, "
            + (f"by a median of {np.median(finite):.2f} log2 units, " if finite.size else "")
            + f"{np.isinf(effects).mean():.0%} of them absent from one group."
        )

    def null(self, number: int) -> GroupComparison:
        """Give the real data with the groups mixed, in which any call is false."""
        return _null(self.comparison, self.depth, self.nulls, number, self.seed)

    def plant(self, number: int) -> Planted:
        """Make one copy. The same number always gives the same copy."""
        rng = np.random.default_rng([self.seed, 1, number])
        base, aside, imbalance = self.comparison, self.changes.changed, None
        if self.is_large and (swaps := self.structure.mixings(base, 1, rng)):
            base, imbalance = base.mixed(swaps[0]), self.depth.imbalance(base, swaps[0])
            # Mixing hides a small change in the scatter, but would turn a large one into two clusters.
            aside = aside & (np.abs(self.changes.log2fc) > self.changes.scatter)
        codes, proteins = self.comparison.owners
        effects = self._draw_effects(~aside & proteins.isin(base.scored), rng)
        lowered = np.zeros(base.ds.shape)
        for side, sign in zip(base.sides, (1, -1), strict=True):
            lowered[:, side] = np.maximum(sign * effects[codes], 0)[:, None]
        copy = base.with_raw(self.depth.lower(base, lowered, imbalance, rng), np.flatnonzero(~aside[codes]))
        return Planted(copy, np.sign(effects[proteins.get_indexer(copy.scored)]))

    def _draw_effects(self, can_host: Mask, rng: np.random.Generator) -> Array:
        """Hand the templates' changes to unchanged proteins of about their abundance."""
        hosts = np.flatnonzero(can_host)
        hosts = hosts[np.argsort(self.changes.level[hosts])]
        level = self.changes.level[hosts]
        size = max(round(self.share * len(hosts)), 1)
        templates = np.resize(rng.permutation(self.templates), size)
        wanted = np.searchsorted(level, self.changes.level[templates]) + rng.normal(
            0, 0.05 * len(hosts), size
        )
        order = np.argsort(wanted)
        # Spread out the wishes that coincide, keeping their order.
        steps = np.arange(size)
        places = (
            np.maximum.accumulate(np.clip(wanted[order].astype(int) - steps, 0, len(hosts) - size)) + steps
        )
        effects = np.zeros(len(can_host))
        effects[hosts[places]] = self.changes.log2fc[templates[order]]
        return effects


def _null(
    comparison: GroupComparison, depth: Depth, swaps: list[Mask], number: int, seed: int
) -> GroupComparison:
    """Mix the groups, and give the new groups the difference in depth that the real ones have."""
    imbalance, rng = depth.imbalance(comparison, swaps[number]), np.random.default_rng([seed, 4, number])
    return comparison.mixed(swaps[number]).with_raw(depth.lower(comparison, 0.0, imbalance, rng))


def interval(scores: Array) -> tuple[Array, Array]:
    """Give the mean over copies, the last axis, and the half-width of its 95% interval. NaN is skipped."""
    size = summaries.count(scores, axis=-1)
    error = np.sqrt(summaries.divide(summaries.variance(scores, axis=-1), size))
    return summaries.mean(scores, axis=-1), special.stdtrit(size - 1, 0.975) * error


def expected_fdr(false_calls: Array, n_true: int) -> Array:
    """Estimate each real result's FDR from the calls made on mixed groups (workflows × mixings).

    Among hundreds of true changes a stray false call hardly counts; with none, this is the chance of any
    call.
    """
    return summaries.mean(false_calls / np.maximum(false_calls + n_true, 1), axis=1)
