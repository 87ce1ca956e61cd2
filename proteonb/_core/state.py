"""What a Dataset knows beyond its matrices. Later steps read their facts here, and never from the history."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from proteonb._core.history import Step
from proteonb.numerics.scales import Scale

LAYERS = ("raw", "transformed", "normalized", "imputed")
# The values before a batch correction, kept so that correcting twice is harmless.
UNCORRECTED = "uncorrected"
CELL_PREFIX = "cell_"


@dataclass(frozen=True)
class SpentDf:
    """Degrees of freedom that a step used up by fitting each protein.

    `samples` are those that it was fitted on. If a test models the column `batch`, that term already pays
    for them.
    """

    df: int
    samples: tuple[str, ...]
    batch: str | None = None


# The method of a correction that took a model's fitted effects out, for display.
FOR_CHARTS = "for charts"


@dataclass(frozen=True)
class BatchCorrection:
    """A correction for the sheet's `column`. `unbalanced` batches hold different mixes of groups."""

    method: str
    column: str | None = None
    unbalanced: bool = False


@dataclass(frozen=True)
class LayerState:
    """The facts about one layer's values. A layer inherits them from the layer that it was computed from.

    Selecting rows subsets the scale's centring and scaling. Selecting samples changes no field, but
    `lost_df` then charges only their share. A roll-up gives a linear raw layer that keeps `spent` and
    `corrections`, because the proteins were computed from the corrected ions.

    Attributes
    ----------
    scale
        What the numbers mean, with any pseudocount.
    spent
        The degrees of freedom that were used up.
    corrections
        The batch corrections, oldest first.
    adjustments
        The steps that rewrote the raw values, such as ``"correct_impurities"``.
    imputed_low
        Whether gaps were filled as if they meant low abundance.
    on_background
        Whether the samples were normalized on proteins known or found not to change.
    """

    scale: Scale
    spent: tuple[SpentDf, ...] = ()
    corrections: tuple[BatchCorrection, ...] = ()
    adjustments: tuple[str, ...] = ()
    imputed_low: bool = False
    on_background: bool = False

    @property
    def is_for_charts(self) -> bool:
        return any(correction.method == FOR_CHARTS for correction in self.corrections)

    def lost_df(self, samples: Collection[str], modelled: Collection[str] = ()) -> int:
        """Count the degrees of freedom that a test of `samples` with the terms `modelled` has lost."""
        present = set(samples) if self.spent else set()
        # A fit shrinks every sample's residual about equally, so a subset bears its share of the loss.
        shares = (
            spent.df * len(present.intersection(spent.samples)) / len(spent.samples)
            for spent in self.spent
            if spent.batch not in modelled
        )
        return round(sum(shares))

    def after(self, step: Step, samples: Sequence[str]) -> LayerState:
        """Take over what a method reported in its details. This happens once, when its layer is written."""
        lost = int(step.details.get("lost_df", 0))
        if not lost and step.step != "batch":
            return self
        names = tuple(samples)
        if step.step != "batch":
            return replace(self, spent=(*self.spent, SpentDf(lost, names)))
        column = step.details.get("batch")
        column = column if isinstance(column, str) else None
        for_levels = int(step.details.get("batch_df", 0))
        parts = [SpentDf(for_levels, names, column), SpentDf(lost - for_levels, names)]
        unbalanced = column is not None and bool(step.details.get("unbalanced"))
        return replace(
            self,
            spent=(*self.spent, *(part for part in parts if part.df)),
            corrections=(*self.corrections, BatchCorrection(str(step.method), column, unbalanced)),
        )


@dataclass(frozen=True)
class DatasetState:
    """The level, the state of each layer, the order of the groups, the history and the reader's facts."""

    level: str
    layers: Mapping[str, LayerState]
    groups: tuple[str, ...] = ()
    history: tuple[Step, ...] = ()
    info: Mapping[str, Any] = field(default_factory=dict)


State = DatasetState  # The name in Datasets that users pickled with a release.
