"""Analysing the proteome that sites are adjusted for, and saying what came of the adjustment."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.levels import SITE
from proteonb._core.messages import listing
from proteonb.analysis._decisions import Decision
from proteonb.analysis._input import load
from proteonb.analysis._posing import conditions_of, pose_study
from proteonb.analysis._request import Request
from proteonb.analysis._sites import Change, SiteAdjustment, measured_change
from proteonb.analysis._study import Study, plan_study
from proteonb.analysis._testing import FDR, log2_margin
from proteonb.dataset import Dataset
from proteonb.design._check import Check, Status
from proteonb.design._contrasts import Question, pose
from proteonb.design._model import Model
from proteonb.design._study_questions import design_questions
from proteonb.errors import DataError, DesignError
from proteonb.methods._interface import RunsContext
from proteonb.tl._differential import answer, choose_test


def check_proteome(sites: Dataset, proteins: Dataset) -> None:
    """Raise unless the first Dataset holds sites and the second does not."""
    check_dataset(proteins)
    if layers.level(sites) is not SITE or layers.level(proteins) is SITE:
        raise DataError(
            f"proteins= adjusts sites for their proteins, but the data hold {sites.noun}s and proteins= "
            f"holds {proteins.noun}s.",
            advice="Pass the sites first, read with level='site'.",
            option="proteins",
        )


def site_adjustment(sites: Dataset, proteins: Dataset, study: Study) -> SiteAdjustment:
    """Analyse the proteome by a plan of its own, for the same questions as the sites."""
    everything = study.input.ds
    if not proteins.groups and set(everything.sample_names) >= set(proteins.sample_names):
        proteins = proteins.with_samples(everything.samples.loc[proteins.sample_names])
    proteins.group_codes("Adjusting for the proteins")
    if absent := [group for pair in study.pairs for group in pair if group not in proteins.groups]:
        raise DesignError(
            f"proteins= has no group {listing(absent)}. Give both tables the same groups.", option="proteins"
        )
    left_out = [name for name in study.left_out if name in proteins.sample_names]
    term, by = study.request.term, study.request.by
    request = Request(
        study.contrast, study.design if term else None, exclude=left_out or None, term=term, by=by
    )
    shared = {
        name: role
        for name, role in study.roles.items()
        if name in layers.sample_table(proteins) and role in ("factor", "time")
    }
    request = replace(request, control=study.control, roles=shared, order=study.request.order)
    proteome = plan_study(load(proteins), request)
    processed = proteome.workflow.apply(proteome.ds)
    model, questions = pose(processed, study.contrast, proteome.design, term=term, by=by)
    if term is not None:
        questions = pose_study(processed, proteome)[1]
    conditions = conditions_of(processed, proteome, model)
    further = design_questions(conditions, model, processed.noun) if conditions else ()
    asked = {each.label: each for each in (*further, *questions)}
    return SiteAdjustment(
        sites, processed, _ProteinChanges(proteome, processed, model, asked), log2_margin(study.workflow)
    )


@dataclass(frozen=True, eq=False)
class _ProteinChanges(Mapping[str, Change]):
    """The proteins' change for each question, computed when it is first needed."""

    study: Study
    processed: Dataset
    model: Model
    questions: Mapping[str, Question]
    _computed: dict[str, Change] = field(default_factory=dict)

    def __getitem__(self, label: str) -> Change:
        if label not in self._computed:
            ds, workflow = self.processed, self.study.workflow
            test, params = choose_test(workflow.test, workflow.params["test"], self.model)
            (each,) = answer(
                RunsContext(ds, ds.scale_of()), self.model, [self.questions[label]], test, params
            )
            self._computed[label] = measured_change(ds, each.design, each.result)
        return self._computed[label]

    def __contains__(self, label: object) -> bool:
        return label in self.questions

    def __iter__(self) -> Iterator[str]:
        return iter(self.questions)

    def __len__(self) -> int:
        return len(self.questions)


def about_adjustment(adjustment: SiteAdjustment, table: pd.DataFrame) -> tuple[Decision, list[Check]]:
    """Count the sites that were adjusted, and those that could not be."""
    adjusted = adjustment.always_adjusted
    n_unmatched, n_sites = int((adjustment.rows < 0).sum()), len(adjusted)
    reason = "A site that only follows its protein is not regulated itself."
    decision = Decision(
        "sites", f"{adjusted.sum():,} of {n_sites:,} net of their proteins", reason, "proteins="
    )
    steady = _about_steady_sites(table)
    if adjusted.all():
        return decision, [Check("unmatched sites", "ok", "Every site was adjusted for its protein."), *steady]
    message = (
        f"{n_unmatched:,} of {n_sites:,} sites have no protein in the proteome, and "
        f"{(~adjusted).sum() - n_unmatched:,} more have one without a measured change. They keep their "
        "unadjusted results, marked in the column 'adjusted'. Their changes may be those of their proteins."
    )
    status: Status = "warning" if adjusted.mean() < 0.5 else "note"
    return decision, [Check("unmatched sites", status, message), *steady]


def _about_steady_sites(table: pd.DataFrame) -> list[Check]:
    """Point out the calls that come from a change of the protein which its site does not share."""
    called = table[table["fdr"] < FDR]
    n_steady = int((called["site_log2fc"].abs() < called["protein_log2fc"].abs() / 2).sum())
    message = (
        f"In {n_steady:,} of the {len(called):,} calls, the protein changed and the site hardly did. The "
        "modified share of the protein may have changed, or the protein's ratio may be wrong. Look at both."
    )
    return [Check("steady sites", "note", message)] if n_steady else []
