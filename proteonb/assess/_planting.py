"""Criterion F: copies of the user's data with known changes, and how well a workflow recovers them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from proteonb._core import layers
from proteonb._core.messages import counted
from proteonb.assess._changes import Changes, apparent_changes, is_large, significant
from proteonb.assess._comparison import Comparison, Tested
from proteonb.assess._relabelling import mixings, relabelled
from proteonb.numerics import Array, Mask, summaries
from proteonb.numerics.linear.detection import Detection, fit_detection
from proteonb.numerics.roc import roc_area
from proteonb.workflow import Workflow

MAX_FPR = 0.05
N_NULLS = 9  # Three samples against three can be mixed in just nine ways.
_SHARES = (0.05, 0.4)
_FEWEST_TEMPLATES = 10


@dataclass(frozen=True)
class Planted:
    """One copy, and the direction of the change in each of its scored proteins: −1, 0 or 1."""

    comparison: Comparison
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

    comparison: Comparison
    changes: Changes
    nulls: list[Mask]
    n_true: int
    detection: Detection | None
    seed: int

    @classmethod
    def learn(cls, comparison: Comparison, default: Workflow, seed: int) -> Planter:
        """Study the data's apparent changes and its detection limit."""
        nulls = mixings(comparison, N_NULLS, np.random.default_rng([seed, 0]))
        changes = apparent_changes(comparison, default, nulls)
        level, seen, size = _row_evidence(comparison)
        usable = (seen[0] > 0) & ~changes.changed[comparison.owners[0]]
        has_gaps = (seen[0, usable] < size[0]).any() and comparison.ds.scale_of("raw").name != "counts"
        detection = fit_detection(level[:, usable], seen[:, usable], size) if has_gaps else None
        # One estimate for all workflows, so that none looks safer for making more calls.
        by_chance = [significant(relabelled(comparison, swapped), default) for swapped in nulls]
        n_true = max(significant(comparison, default) - max(by_chance, default=0), 0)
        return cls(comparison, changes, nulls, n_true, detection, seed)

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
        finite = np.abs(effects[np.isfinite(effects)])
        base = "the groups mixed evenly" if is_large(self.comparison) else "those proteins set aside"
        return (
            f"{counted(int(self.changes.changed.sum()), 'protein')} already look changed. In copies with "
            f"{base}, "
            f"{self.share:.0%} of the proteins were changed alike: {(effects > 0).mean():.0%} upwards, "
            + (f"by a median of {np.median(finite):.2f} log2 units, " if finite.size else "")
            + f"{np.isinf(effects).mean():.0%} of them absent from one group."
        )

    def null(self, number: int) -> Comparison:
        """Give the real data with the groups mixed, in which any call is false."""
        return relabelled(self.comparison, self.nulls[number])

    def plant(self, number: int) -> Planted:
        """Make one copy. The same number always gives the same copy."""
        rng = np.random.default_rng([self.seed, 1, number])
        base = self._background(rng)
        codes, proteins = base.owners
        effects = self._draw_effects(base, rng)
        lowered = np.zeros(base.ds.shape)
        for side, sign in zip(base.sides, (1, -1), strict=True):
            lowered[:, side] = np.maximum(sign * effects[codes], 0)[:, None]
        copy = base.on(
            layers.with_matrix(
                base.ds, "raw", self._lower(base, lowered, rng), layers.layer_state(base.ds, "raw")
            )
        )
        return Planted(copy, np.sign(effects[proteins.get_indexer(copy.scored)]))

    def _background(self, rng: np.random.Generator) -> Comparison:
        base, aside = self.comparison, self.changes.changed
        if is_large(base) and (mixed := mixings(base, 1, rng)):
            # Mixing hides a small change in the scatter, but would turn a large one into two clusters.
            base, aside = (
                relabelled(base, mixed[0]),
                aside & (np.abs(self.changes.log2fc) > self.changes.scatter),
            )
        return base.on(layers.take(base.ds, np.flatnonzero(~aside[base.owners[0]])))

    def _draw_effects(self, base: Comparison, rng: np.random.Generator) -> Array:
        """Hand the templates' changes to unchanged proteins of about their abundance."""
        proteins = base.owners[1]
        hosts = proteins.get_indexer(base.scored)
        level = self.changes.level[self.comparison.owners[1].get_indexer(base.scored)]
        hosts, level = hosts[np.argsort(level)], np.sort(level)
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
        effects = np.zeros(len(proteins))
        effects[hosts[places]] = self.changes.log2fc[templates[order]]
        return effects

    def _lower(self, base: Comparison, by: Array, rng: np.random.Generator) -> Array:
        """Lower values by some log2 units, and lose those that would no longer be detected."""
        raw, scale = base.ds.to_numpy("raw"), base.ds.scale_of("raw")
        if scale.name == "counts":  # Each spectrum survives by chance.
            return np.where(
                np.isnan(raw), np.nan, rng.binomial(np.nan_to_num(np.rint(raw)).astype(int), np.exp2(-by))
            )
        lost = np.isinf(by)
        by = np.where(lost, 0, by)
        if self.detection:
            level, seen, size = _row_evidence(base)
            level = np.nan_to_num(level)
            logit = (
                self.detection.intercepts[0]
                + self.detection.slope * level[0]
                + self.detection.ease(level, seen, size)
            )[:, None]
            survival = np.exp(special.log_expit(logit - self.detection.slope * by) - special.log_expit(logit))
            lost |= rng.random(raw.shape) > survival
        return np.where(lost, np.nan, np.where(by > 0, scale.from_log2(scale.to_log2(raw) - by), raw))


def _row_evidence(comparison: Comparison) -> tuple[Array, Array, Array]:
    """Give each row's mean and count over the compared samples, as one group for `fit_detection`."""
    values = comparison.ds.to_log2("raw")[:, comparison.compared]
    seen = summaries.count(values, axis=1).astype(float)
    return summaries.mean(values, axis=1)[None], seen[None], np.array([values.shape[1]], dtype=float)


def interval(scores: Array) -> tuple[Array, Array]:
    """Give the mean over copies, the last axis, and the half-width of its 95% interval."""
    size = scores.shape[-1]
    if size < 2:
        return scores.mean(axis=-1), np.full(scores.shape[:-1], np.nan)
    return scores.mean(axis=-1), special.stdtrit(size - 1, 0.975) * scores.std(axis=-1, ddof=1) / np.sqrt(
        size
    )


def expected_fdr(false_calls: Array, n_true: int) -> Array:
    """Estimate each real result's FDR from the calls made on mixed groups (workflows × mixings).

    Among hundreds of true changes a stray false call hardly counts; with none, this is the chance of any
    call.
    """
    return summaries.mean(false_calls / np.maximum(false_calls + n_true, 1), axis=1)
