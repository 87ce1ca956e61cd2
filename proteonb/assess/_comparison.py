"""One comparison on one Dataset, and running workflows on it with their shared steps done once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.messages import silenced, warn
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Pair, is_overall, resolve_contrasts
from proteonb.design._design import build_design
from proteonb.design._model import Model, build_model
from proteonb.design._relabelling import relabelled
from proteonb.errors import DataError
from proteonb.methods._interface import NO_SHORTCUTS, SharedContext, Shortcuts
from proteonb.numerics import Array, Codes, Mask
from proteonb.numerics.progress import ignore, listening
from proteonb.tl._differential import choose_test, run_test
from proteonb.tl._result_table import effect_sizes
from proteonb.workflow import STAGES, Workflow, run_stage, stage_key


@contextmanager
def quietly() -> Iterator[None]:
    """Run trial workflows without their own warnings and progress bars."""
    with silenced(), listening(ignore), np.errstate(all="ignore"):
        yield


@dataclass(frozen=True)
class Tested:
    """A workflow's result on the scored proteins, with NaN for those that it dropped or could not test."""

    p_value: Array
    fdr: Array
    log2fc: Array


@dataclass(frozen=True)
class GroupComparison:
    """Raw data, the two groups compared and the model."""

    ds: Dataset
    pair: Pair
    formula: str | None = None
    covariates: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, ds: Dataset, contrast: Contrasts, design: str | None, covariates: Sequence[str] | str | None
    ) -> GroupComparison:
        """Check a user's arguments. Of several contrasts, the first is used."""
        check_dataset(ds)
        pairs = resolve_contrasts(ds, contrast)
        pair = pairs[0]
        if is_overall(contrast) and len(pairs) > 1:
            warn(
                f"Workflows are judged on one pair of groups, so 'overall' was taken as {' vs '.join(pair)}. "
                "Name the pair that matters most."
            )
        build_model(ds, design, covariates)
        names = (covariates,) if isinstance(covariates, str) else tuple(covariates or ())
        return cls(layers.drop_from(ds, "transformed"), pair, design, names)

    @property
    def noun(self) -> str:
        """What is tested: a site, or else a protein."""
        return self.ds.noun if layers.level(self.ds).is_tested else "protein"

    @cached_property
    def model(self) -> Model:
        return build_model(self.ds, self.formula, self.covariates)

    @cached_property
    def sides(self) -> tuple[Mask, Mask]:
        """Which samples are in the denominator, and which in the numerator."""
        groups = layers.sample_table(self.ds)["group"].to_numpy()
        return groups == self.pair[1], groups == self.pair[0]

    @cached_property
    def compared(self) -> Mask:
        return self.sides[0] | self.sides[1]

    @cached_property
    def owners(self) -> tuple[Codes, pd.Index]:
        """Each row's place among the proteins, and those proteins."""
        if layers.level(self.ds).is_tested:
            return np.arange(self.ds.shape[0]), self.ds.ids
        if "protein" not in layers.feature_table(self.ds):
            raise DataError(
                "Assessing ions or spectra needs their proteins, in a 'protein' column of features=."
            )
        codes, proteins = pd.factorize(layers.feature_table(self.ds)["protein"])
        return codes, pd.Index(proteins, dtype=object, name="protein")

    @cached_property
    def detected(self) -> Mask:
        """Proteins × samples: where anything of the protein was measured."""
        codes, proteins = self.owners
        if layers.level(self.ds).is_tested:
            return self.ds.observed_mask()
        return (
            pd.DataFrame(self.ds.observed_mask()).groupby(codes).any().to_numpy().reshape(len(proteins), -1)
        )

    @cached_property
    def scored(self) -> pd.Index:
        """The proteins on which every workflow is scored: those measured twice in one of the two groups."""
        enough = np.any([self.detected[:, side].sum(axis=1) >= 2 for side in self.sides], axis=0)
        return self.owners[1][enough & (self.owners[1] != "")]

    def on(self, ds: Dataset) -> GroupComparison:
        """Make the same comparison on other data."""
        return replace(self, ds=ds)

    def mixed(self, swapped: Mask) -> GroupComparison:
        """Move the chosen samples to the other group."""
        return self.on(relabelled(self.ds, self.pair, swapped))

    def with_raw(self, values: Array, rows: Codes | None = None) -> GroupComparison:
        """Make the same comparison on other raw values, or on some rows of them."""
        ds = layers.with_matrix(self.ds, "raw", values, layers.layer_state(self.ds, "raw"))
        return self.on(ds if rows is None else layers.take(ds, rows))

    def aligned(self, processed: Dataset, values: Array) -> Array:
        """Put a processed Dataset's rows in the order of `scored`."""
        if not layers.level(processed).is_tested:
            raise DataError(
                "Workflows are scored on proteins,", advice="so below protein level they need rollup=."
            )
        if layers.level(self.ds).is_tested and processed.level != self.ds.level:
            raise DataError(
                "Workflows are scored on the sites.", advice="To rank on proteins, call pn.pp.rollup first."
            )
        if processed.ids.equals(self.scored):
            return values
        rows = processed.ids.get_indexer(self.scored)
        taken = values[rows].astype(float)
        taken[rows < 0] = np.nan
        return taken


class WorkflowTester:
    """Runs workflows' tests without building their tables. Those of one Dataset in a row share their fits."""

    def __init__(self, comparison: GroupComparison, shortcuts: Shortcuts = NO_SHORTCUTS) -> None:
        self._comparison, self._shortcuts = comparison, shortcuts
        self._context: SharedContext | None = None
        self._models: dict[tuple[str, ...] | None, Model] = {None: comparison.model}

    def test(self, processed: Dataset, workflow: Workflow) -> Tested:
        """Test what `workflow` has processed."""
        comparison, context = self._comparison, self._context
        if context is None or context.dataset is not processed or context.seed != workflow.seed:
            context = SharedContext(processed, processed.scale_of(), workflow.seed, shortcuts=self._shortcuts)
            self._context = context
        if workflow.average_by not in self._models:  # Averaging leaves other samples to model.
            self._models[workflow.average_by] = comparison.on(processed).model
        model = self._models[workflow.average_by]
        design = build_design(processed, comparison.pair, model)
        test, params = choose_test(workflow.test, workflow.params["test"], model)
        result = run_test(context, design, test, params)
        if np.isnan(result.p_value).all():
            raise DataError("No protein could be tested.")
        parts = result.p_value, result.fdr, effect_sizes(context, design, result)[1]
        return Tested(*(comparison.aligned(processed, np.asarray(part)) for part in parts))


def run_trial(comparison: GroupComparison, workflow: Workflow) -> Tested:
    """Process and test with one workflow."""
    return WorkflowTester(comparison).test(workflow.apply(comparison.ds), workflow)


class Pipeline:
    """Runs workflows on one Dataset, and reuses the stages that each shares with the one before."""

    def __init__(self, ds: Dataset) -> None:
        self._ds = ds
        self._done: list[tuple[str, Dataset | Exception]] = []

    def apply(self, workflow: Workflow, until: str | None = None) -> Dataset:
        """Give what `workflow.apply` gives, or stop after a stage. A failure is kept and raised again."""
        ds = self._ds
        for depth, stage in enumerate(STAGES):
            key = stage_key(workflow, stage)
            if depth >= len(self._done) or self._done[depth][0] != key:
                del self._done[depth:]
                try:
                    self._done.append((key, run_stage(workflow, stage, ds)))
                except Exception as error:
                    self._done.append((key, error))
            outcome = self._done[depth][1]
            if isinstance(outcome, Exception):
                raise outcome
            ds = outcome
            if stage == until:
                break
        return ds
