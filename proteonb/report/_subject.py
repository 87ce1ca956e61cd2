"""A result as the parts of a report read it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from proteonb._core import layers
from proteonb.analysis._pull_down import Bait
from proteonb.analysis._result import Result, baits_in, hit_rule, provenance, questions_of
from proteonb.dataset import Dataset
from proteonb.design._kinds import holds_ratios
from proteonb.numerics.progress import track
from proteonb.pl._calls import Effect
from proteonb.report._tables import groups_compared
from proteonb.tl._hits import HitRule, question_of

_MOST_COLUMNS = 3


@dataclass(frozen=True, eq=False)
class ContrastRows:
    """The rows of one contrast or term, and what makes a row a hit."""

    label: str
    rows: pd.DataFrame
    rule: HitRule
    sentence: str = ""
    bait: Bait | None = None

    @property
    def kind(self) -> str:
        return str(question_of(self.rows).get("kind", "difference"))

    @property
    def pair(self) -> list[str]:
        """The two levels that it compares, the numerator first; none if it is no such comparison."""
        return groups_compared(self.rows)

    @cached_property
    def hits(self) -> pd.DataFrame:
        """The hits, strongest first. Those of a bait are its partners alone."""
        return self.bait.partners(self.rows, self.rule) if self.bait else self.rule.hits(self.rows)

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
        """How many hits are in the strict tier; None unless hits can be of either tier."""
        return int((self.rule.tiers(self.hits) == 2).sum()) if self.rule.shows_both_tiers(self.rows) else None


@dataclass(frozen=True, eq=False)
class Subject:
    """What a report is about."""

    result: Result

    @property
    def ds(self) -> Dataset:
        return self.result.dataset

    @property
    def raw(self) -> Dataset:
        return self.result.input

    @property
    def rule(self) -> HitRule:
        return hit_rule(self.result)

    @property
    def is_planned(self) -> bool:
        """Whether the plan chose the workflow, and not the user alone."""
        return provenance(self.result).request.planned

    @cached_property
    def comparisons(self) -> list[ContrastRows]:
        """The answer to each question, those of the table first."""
        result = self.result
        if not self.is_planned:
            return [
                ContrastRows(str(label), rows, self.rule)
                for label, rows in result.table.groupby("contrast", sort=False)
            ]
        baits = baits_in(result)
        questions = track(questions_of(result).items(), "Answering")
        return [
            ContrastRows(label, result.answer(label), self.rule, each.sentence, baits.get(label))
            for label, each in questions
        ]

    @property
    def of_table(self) -> list[ContrastRows]:
        return self.comparisons[: self.result.table["contrast"].nunique()]

    @property
    def by_interest(self) -> list[ContrastRows]:
        """The answers, with the interactions first, since a design with one was made for it."""
        return sorted(self.comparisons, key=lambda each: each.kind != "interaction")

    @property
    def n_conditions(self) -> int:
        answers = provenance(self.result).answers
        return len(answers.conditions.levels) if answers and answers.conditions else 0

    @property
    def shown(self) -> Dataset:
        """The values to draw: those that the model saw."""
        return self.result.adjusted

    @property
    def tests(self) -> list[Mapping[str, Any]]:
        """The record of each test."""
        return self.result.table.attrs.get("tests", [])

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
        named = [*(check.column for check in self.result.checks), *self.modelled_columns, "batch", "plex"]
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
