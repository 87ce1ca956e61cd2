"""Choosing the workflow and the model from the kind of data and from the survey of the study."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from proteonb._core import layers
from proteonb._core.messages import listing
from proteonb.analysis._decisions import Decision
from proteonb.design._checks_of_groups import UNEQUAL_VARIANCE
from proteonb.design._columns import is_nested
from proteonb.design._contrasts import Pair
from proteonb.design._roles import Role
from proteonb.design._survey import Survey
from proteonb.workflow import Workflow

_PEPTIDE_COUNTS = ("n_peptides", "n_psms", "n_ions")
_VERY_UNEQUAL_VARIANCE = 4.0


@dataclass(frozen=True)
class Choices:
    """A workflow and a design, and the decisions behind them. `pull_down` is a pull-down's control."""

    workflow: Workflow
    design: str
    pull_down: str | None
    decisions: list[Decision]


def choose_methods(
    survey: Survey, base: Workflow, pairs: Sequence[Pair], control: str, by: str | None = None
) -> Choices:
    """Adapt `base`, the default for such data, to what the survey found."""
    planner = _Planner(survey, pairs)
    pull_down = planner.find_pull_down(control)
    settings: dict[str, Any] = {"impute": None}
    planner.describe_data(pull_down)
    settings["normalize"] = planner.normalization(base, pull_down)
    settings["average_by"], design = planner.model(by)
    planner.explain(design)
    settings["test"] = planner.test(has_random="|" in design)
    if any(survey.n_replicates(group) < 2 for pair in pairs for group in pair):
        settings["min_observed"] = 1
    return Choices(base.replace(**settings), design, pull_down, planner.decisions)


class _Planner:
    def __init__(self, survey: Survey, pairs: Sequence[Pair]) -> None:
        self.survey, self.pairs, self.noun = survey, pairs, survey.ds.noun
        self.decisions: list[Decision] = []

    def _decide(self, name: str, choice: str, reason: str, override: str = "workflow=") -> None:
        self.decisions.append(Decision(name, choice, reason, override))

    def find_pull_down(self, control: str) -> str | None:
        """Give the control group if the study is a pull-down. A contrast may also have the bait below."""
        candidates = [
            control,
            *(pair[0] for pair in self.pairs if pair[1] == control and len(self.pairs) == 1),
        ]
        baits = [group for pair in self.pairs for group in pair] or self.survey.ds.groups
        for group in candidates:
            if any(self.survey.is_pull_down(bait, group) for bait in baits if bait != group):
                return group
        return None

    def describe_data(self, pull_down: str | None) -> None:
        survey = self.survey
        if survey.is_counts:
            kind, reason = "spectral counts", "The values were read as counts, so a zero is a measurement."
        elif survey.is_ratios:
            kind, reason = "ratios", "The values are ratios, so a gap says nothing of their size."
        elif survey.is_isobaric:
            kind, reason = (
                "isobaric intensities",
                "The samples are channels of plexes, so a gap of a whole plex counts for nothing.",
            )
        else:
            kind, reason = (
                "intensities",
                f"The values are intensities, so weak {self.noun}s tend to go missing.",
            )
        self._decide("data", kind, reason, "scale= of pn.read")
        if pull_down is not None:
            reason = f"Many {self.noun}s are enriched over {pull_down!r}, and few are depleted."
            self._decide("experiment", "a pull-down", reason)

    def normalization(self, base: Workflow, pull_down: str | None) -> Any:
        if self.survey.is_counts:
            self._decide(
                "normalization",
                "each sample's depth",
                "The test takes the depth as an offset, and keeps the counts whole.",
            )
            return base.normalize
        if pull_down is not None:
            self._decide(
                "normalization",
                "on the background",
                f"Only the {self.noun}s that bind without the bait can be taken as unchanged.",
            )
            return {"method": "pull_down", "control": pull_down}
        if self.survey.is_ratios:
            self._decide(
                "normalization",
                "centred on zero",
                "The tallest peak of the log ratios is taken as unchanged.",
            )
            return base.normalize
        self._decide(
            "normalization",
            "on the mode",
            f"The tallest peak of the ratios is taken as unchanged, which holds also if many {self.noun}s "
            "move one way.",
        )
        return base.normalize

    @property
    def _variance_ratio(self) -> float:
        variances = list(self.survey.group_variances.values())
        return max(variances) / min(variances) if variances else 1.0

    def model(self, by: str | None) -> tuple[list[str] | None, str]:
        """Give the columns by which runs are merged first, if any, and the design."""
        survey, roles = self.survey, self.survey.roles
        merged = self._subjects_to_merge()
        design = roles.formula(averaged=merged is not None, all_fixed=survey.is_counts)
        for role in roles.roles:
            self._decide(f"column {role.column}", *self._use_of(role, merged is not None), "design=")
        if merged is None:
            return None, design
        columns = list(dict.fromkeys([merged.column.removesuffix(" within group"), *filter(None, [by])]))
        how, why = "averaged", "each group needs its own variance"
        if survey.is_counts:
            how, why = "added up", "the test for counts has no random term"
        reason = f"Each subject's runs are merged in place of a random intercept, because {why}."
        self._decide("replicates", f"{how} by {' and '.join(columns)}", reason)
        return columns, design

    def _subjects_to_merge(self) -> Role | None:
        """Neither the test for counts nor a variance for each group can be joined with a random term."""
        roles = self.survey.roles
        has_only_subjects = not any(role.is_random for role in roles.of_kind("pair", "batch"))
        nothing_within = not any(role.term and self._varies_within_subjects(role) for role in roles.roles)
        if self.survey.is_counts or (self._needs_group_variances and has_only_subjects and nothing_within):
            is_outermost = (role for role in roles.of_kind("subject") if role.levels is roles.units)
            return next(is_outermost, None)
        return None

    def _varies_within_subjects(self, role: Role) -> bool:
        return role.levels is not None and not is_nested(self.survey.roles.units, role.levels)

    def _use_of(self, role: Role, is_merged: bool) -> tuple[str, str]:
        """Say what becomes of a column in the final model, and why."""
        if not role.term:
            return "not in the model", role.reason
        if is_merged and role.kind == "subject":
            return "merged", f"{role.column!r} marks repeated runs, which together count as one replicate."
        if is_merged and self._varies_within_subjects(role):
            return "not in the model", f"{role.column!r} varies within the subjects, whose runs are merged."
        if role.is_random and self.survey.is_counts:
            return "a fixed term", f"{role.column!r} links samples across the groups."
        return "a random intercept" if role.is_random else "a fixed term", role.reason

    def explain(self, design: str) -> None:
        has_terms = "+" in design
        reason = "It has the terms that the columns call for." if has_terms else "No other column is needed."
        self._decide("design", design, reason, "design=")

    @property
    def _needs_group_variances(self) -> bool:
        """Two groups of one size get the right standard error from a common variance, unless far apart."""
        sizes = [self.survey.n_replicates(group) for group in self.survey.ds.groups]
        is_even = len(sizes) == 2 and min(sizes) >= 0.9 * max(sizes)
        return self._variance_ratio >= (_VERY_UNEQUAL_VARIANCE if is_even else UNEQUAL_VARIANCE)

    def test(self, has_random: bool) -> dict[str, Any]:
        survey = self.survey
        self._decide(
            "imputation",
            "none",
            "An imputed value would count as a measurement, with an invented level and precision.",
        )
        if survey.is_counts:
            self._decide(
                "test",
                "negative binomial",
                "Counts have a variance of their own kind, which grows with their mean.",
            )
            return {"method": "counts"}
        if survey.is_ratios:
            test: dict[str, Any] = {"method": "limma", "trend": False}
            self._decide(
                "test",
                "moderated t",
                f"Each {self.noun} borrows a variance from the others, and its gaps are left out.",
            )
        else:
            test = {"method": "dropout"}
            self._decide(
                "test",
                "moderated t with dropout",
                f"Each {self.noun} borrows a variance from the others, and a gap counts as evidence of low "
                "abundance.",
            )
        findings = survey.findings
        unequal = self._needs_group_variances
        if (noisy := findings.failed).any():
            test["sample_weights"] = True
            self._decide(
                "weights",
                "by each sample's precision",
                "Noisy runs get less weight and stay in the study: "
                f"{listing(survey.ds.sample_names[noisy])}.",
            )
        if unequal and not has_random:
            test["group_variances"] = True
            self._decide(
                "variances",
                "one for each group",
                f"The groups' variances differ {self._variance_ratio:.1f}-fold.",
            )
        elif unequal and not noisy.any():
            test["sample_weights"] = True
            self._decide(
                "weights",
                "by each sample's precision",
                f"The groups' variances differ {self._variance_ratio:.1f}-fold.",
            )
        features = layers.feature_table(survey.ds)
        counted = next((name for name in _PEPTIDE_COUNTS if name in features), None)
        if counted and features[counted].dtype.kind in "iuf" and features[counted].nunique() > 2:
            test["peptide_prior"] = True
            self._decide(
                "variance prior",
                "by the number of peptides",
                f"A {self.noun} with more peptides is measured more precisely.",
            )
        return test
