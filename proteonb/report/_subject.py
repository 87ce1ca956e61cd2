"""What a report is about: the data, the tests and the checks, from `pn.analyze` or from a stated workflow."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._check import Allowances, Check, by_urgency
from proteonb.design._checks import run_checks
from proteonb.design._columns import plex_columns
from proteonb.design._kinds import holds_ratios
from proteonb.design._model import build_model
from proteonb.design._survey import Survey
from proteonb.pl._calls import Effect
from proteonb.tl._checks import check_test
from proteonb.tl._hits import hits

if TYPE_CHECKING:
    from proteonb.analysis import Result

_MOST_COLUMNS = 3
_ABOUT_SINGLE_SAMPLES = ("duplicates", "outlier", "size")


@dataclass(frozen=True, eq=False)
class Comparison:
    """The rows of one contrast or term, and the false discovery rate to accept."""

    label: str
    rows: pd.DataFrame
    fdr: float

    @cached_property
    def hits(self) -> pd.DataFrame:
        """The ordinary tier, strongest first."""
        return hits(self.rows, fdr=self.fdr)

    @cached_property
    def effect(self) -> Effect:
        return Effect.of(self.rows)

    @cached_property
    def n_tested(self) -> int:
        return int(self.rows["p_value"].notna().sum())

    @property
    def n_lower(self) -> int:
        return int((self.hits["log2fc"] < 0).sum())

    @property
    def n_strict(self) -> int | None:
        """How many hits are in the strict tier; None if the table has no tiers."""
        return int((self.hits["strict_fdr"] < self.fdr).sum()) if "strict_fdr" in self.rows else None


@dataclass(frozen=True, eq=False)
class Subject:
    """A processed Dataset, the data it came from, and its result table if it was tested.

    `cautions` are further reasons for doubt, and `result` is the analysis that made the rest, if one did.
    """

    ds: Dataset
    raw: Dataset
    table: pd.DataFrame | None
    fdr: float = 0.05
    cautions: Sequence[str] = ()
    result: Result | None = None

    @cached_property
    def comparisons(self) -> list[Comparison]:
        if self.table is None:
            return []
        labels = self.table["contrast"]
        return [Comparison(str(label), self.table[labels == label], self.fdr) for label in labels.unique()]

    @property
    def tests(self) -> list[Mapping[str, Any]]:
        """The record of each test."""
        return [] if self.table is None else self.table.attrs.get("tests", [])

    @property
    def formula(self) -> str | None:
        """The model that was tested."""
        return self.tests[0]["details"].get("design") if self.tests else None

    @property
    def modelled_columns(self) -> list[str]:
        """The columns of the sheet that the model has besides the groups."""
        details = self.tests[0]["details"] if self.tests else {}
        named = [*details.get("covariates", []), *details.get("random", []), details.get("by")]
        return [name for name in layers.sample_table(self.ds) if name in named and name != "group"]

    @cached_property
    def telling_columns(self) -> list[str]:
        """The columns of the sheet that are worth a look: those that a check names, or the model has."""
        sheet = layers.sample_table(self.ds)
        named = [*(check.column for check in self.checks), *self.modelled_columns, "batch", "plex"]
        by_partition: dict[
            bytes, str
        ] = {}  # Of several columns that divide the samples alike, one is enough.
        for name in named:
            if name is not None and name in sheet and name != self.pairing and sheet[name].nunique() > 1:
                by_partition.setdefault(pd.factorize(sheet[name])[0].tobytes(), name)
        return list(by_partition.values())[:_MOST_COLUMNS]

    @property
    def strip_columns(self) -> list[str] | None:
        """Those to show as strips above a map of samples; None leaves the choice to the chart."""
        sheet = layers.sample_table(self.ds)
        return [name for name in self.telling_columns if sheet[name].nunique() <= len(sheet) / 2] or None

    @cached_property
    def is_ratios(self) -> bool:
        return holds_ratios(self.ds)

    @property
    def pairing(self) -> str | None:
        """The modelled column, if any, that joins single samples across the groups."""
        sheet = layers.sample_table(self.ds)
        for column in self.modelled_columns if self.ds.groups else ():
            is_shared = 2 < sheet[column].nunique() < len(sheet)
            if (
                is_shared
                and sheet[column].dtype.kind != "f"
                and not sheet.duplicated([column, "group"]).any()
            ):
                return column
        return None

    @property
    def minimum_fold(self) -> float | None:
        """The fold change that the test asked proteins to exceed, if any."""
        fold = self.tests[0]["params"].get("min_fold_change") if self.tests else None
        return fold if fold and fold > 1 else None

    @cached_property
    def checks(self) -> list[Check]:
        """Every check, warnings first."""
        found = [Check("ranking", "warning", text) for text in self.cautions]
        if self.result is not None:
            found += self.result.checks
        else:
            found += self._checks_of_stated_workflow()
        return by_urgency({check.message: check for check in found}.values())

    @property
    def warnings(self) -> list[Check]:
        return [check for check in self.checks if check.status == "warning"]

    def _checks_of_stated_workflow(self) -> list[Check]:
        said = [text for step in self.ds.history for text in step.cautions]
        said += [text for test in self.tests for text in test["cautions"]]
        found = [Check("processing", "warning", text) for text in said]
        if self.table is not None and self.formula and self.ds.groups:
            found += check_test(self.ds, self.table)
        else:
            found += _checks_of_samples(self.ds)
        found += _about_imputed_plexes(self.ds)
        if not self.minimum_fold:  # Against one, p-values are meant to pile up near 1.
            found += _about_p_values(self.comparisons)
        return found


def _checks_of_samples(ds: Dataset) -> list[Check]:
    """Run the checks that need no test. Without groups, all samples count as one."""
    if ds.shape[1] < 3:
        return []
    if not ds.groups:
        ds = layers.with_sample_table(ds, layers.sample_table(ds).assign(group="all"), ("all",))
    checks = run_checks(Survey(ds), [], Allowances(build_model(ds)))
    wanted = _ABOUT_SINGLE_SAMPLES if len(ds.groups) == 1 else (*_ABOUT_SINGLE_SAMPLES, "swap")
    return [check for check in checks if check.name in wanted]


def _about_imputed_plexes(ds: Dataset) -> list[Check]:
    """Point to low values imputed where a whole plex missed a protein, whatever its abundance."""
    plexes = plex_columns(ds, ds.observed_mask()) if layers.layer_state(ds).imputed_low else {}
    advice = "They do not mean low abundance, but were filled with low values. Impute nothing instead."
    return [
        Check(
            "imputation",
            "warning",
            f"Most gaps are {ds.noun}s that a whole {column} missed, as between TMT plexes. {advice}",
            column=column,
        )
        for column in list(plexes)[:1]
    ]


def _about_p_values(comparisons: Sequence[Comparison]) -> list[Check]:
    """Point to p-value histograms that rise to the right, where a sound test leaves a flat floor."""
    rising = []
    for each in comparisons:
        p_value = each.rows["p_value"]
        middle, top = int(p_value.between(0.25, 0.5, "left").sum()), int((p_value >= 0.75).sum())
        if top > 1.5 * middle and top - middle > 4 * np.sqrt(top + middle):
            rising.append(each.label)
    message = (
        f"{', '.join(rising)}: p-values pile up near 1. That suggests variation that the model lacks, such "
        "as batches, and that changes are being missed."
    )
    return [Check("p-values", "warning", message)] if rising else []
