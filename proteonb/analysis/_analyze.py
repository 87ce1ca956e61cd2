"""`pn.analyze`: from a table and a sheet to a result that says how far it can be trusted."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from proteonb import io, methods
from proteonb._core import layers
from proteonb._core.checks import check_dataset
from proteonb._core.files import PathLike
from proteonb._core.history import plain
from proteonb._core.levels import SITE
from proteonb._core.messages import counted, listing, silenced
from proteonb._core.sheet import as_label
from proteonb.analysis._code import analysis_code, reading_code, sheet_code
from proteonb.analysis._decisions import Decision, Plan
from proteonb.analysis._plan import Choices, choose_methods
from proteonb.analysis._result import Result
from proteonb.analysis._sites import SiteAdjustment, measured_change
from proteonb.analysis._study import Names, as_names, choose_control, groups_named, select_study
from proteonb.analysis._testing import Tester, fold_changes_only
from proteonb.dataset import Dataset
from proteonb.design.internal import (
    Allowances,
    Check,
    Contrasts,
    Model,
    Pair,
    Question,
    Survey,
    build_model,
    is_overall,
    pose,
    read_contrasts,
    run_checks,
)
from proteonb.errors import DataError, DesignError
from proteonb.methods.internal import RunsContext
from proteonb.numerics.jit import blas_for
from proteonb.tl.internal import answer, choose_test
from proteonb.workflow import Workflow, stated_settings

WorkflowLike = Workflow | Mapping[str, Any] | PathLike


def analyze(
    data: Dataset | PathLike | Sequence[PathLike],
    contrast: Contrasts = None,
    *,
    samples: PathLike | pd.DataFrame | None = None,
    design: str | None = None,
    workflow: WorkflowLike | None = None,
    control: str | None = None,
    exclude: Names = None,
    keep: Names = None,
    term: str | None = None,
    by: str | None = None,
    rank: bool = False,
    proteins: Dataset | None = None,
) -> Result:
    """Find which proteins changed, with a workflow and a model that suit the study.

    It reads the design from the sample sheet, checks the samples, chooses the methods and gives two tiers of
    calls. Nothing is imputed, and no study sample is dropped or relabelled. What it finds amiss is in the
    result's ``checks``, and every decision is in its ``plan``.

    Parameters
    ----------
    data
        A Dataset, whose raw layer is used, or a file that `proteonb.read` takes.
    contrast
        As in `proteonb.tl.differential`. By default each group is compared with the control.
    samples
        The sample sheet. Without groups, they are proposed from the samples' names, with a warning.
    design
        A formula in place of the one chosen, such as ``"~ group + batch + (1|patient)"``.
    workflow
        A Workflow in place of the one chosen; or some settings, such as ``{"normalize": "median"}``.
    control
        The group that the others are compared with.
    exclude
        Samples or groups to leave out, besides blanks and pools. An empty list keeps even those.
    keep
        Groups that are part of the study although they look like blanks or pools.
    term, by
        As in `proteonb.tl.differential`. A term needs a `design` that has it.
    rank
        Rank other workflows against the chosen one on the first contrast, and take one that is clearly
        better.
    proteins
        For sites: the proteome of the same groups. Each site is then tested for a change beyond its
        protein's.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate(n_proteins=500, groups=["treated", "control"], replicates=6, n_batches=2)
    >>> result = pn.analyze(study.dataset)
    >>> result.design, list(result.table["contrast"].unique())
    ('~ group + batch', ['treated vs control'])
    """
    ds, reading, cautions = _load(data, samples)
    if proteins is not None:
        _check_proteome(ds, proteins)
    control = None if control is None else as_label(control)
    request = _Request(contrast, design, workflow, control, exclude, keep, term, by)
    # The checks say in the result what the single steps would warn of.
    with silenced(), blas_for(ds.to_numpy("raw")):
        study = _plan(ds, request)
        ranking = None
        if rank:
            study, ranking = _ranked(study)
        return _run(study, request, proteins, ranking, reading, cautions)


@dataclass(frozen=True)
class _Request:
    """The user's arguments."""

    contrast: Contrasts
    design: str | None
    workflow: WorkflowLike | None
    control: str | None
    exclude: Names
    keep: Names
    term: str | None
    by: str | None


@dataclass(frozen=True)
class _Study:
    """The raw values of the study's samples, and all that was decided about them."""

    everything: Dataset
    ds: Dataset
    left_out: list[str]
    survey: Survey
    control: str
    contrast: Contrasts
    pairs: list[Pair]
    choices: Choices
    decisions: list[Decision]


def _load(data: Any, samples: PathLike | pd.DataFrame | None) -> tuple[Dataset, list[str], list[Check]]:
    """Give the raw data, the code that reads them, and a warning if their groups were guessed."""
    if isinstance(data, str | os.PathLike | list | tuple):
        ds, reading = io.read(data, samples=samples), reading_code(data, samples)
    else:
        check_dataset(data)
        ds, reading = data, []
        if samples is not None:
            sheet = samples if isinstance(samples, pd.DataFrame) else io.read_samples(samples)
            ds, reading = ds.with_samples(sheet), [*sheet_code(sheet), "ds = ds.with_samples(sheet)"]
    ds = layers.drop_from(ds, "transformed")
    ds.group_codes("An analysis")
    return ds, reading, []


def _check_proteome(sites: Dataset, proteins: Dataset) -> None:
    check_dataset(proteins)
    if layers.level(sites) is not SITE or layers.level(proteins) is SITE:
        raise DataError(
            f"proteins= adjusts sites for their proteins, but the data hold {sites.noun}s and proteins= "
            f"holds {proteins.noun}s. Pass the sites first, read with level='site'."
        )


def _plan(ds: Dataset, request: _Request) -> _Study:
    asked_about = [*groups_named(ds, request.contrast), *as_names(request.control)]
    selection = select_study(ds, asked_about, request.exclude, request.keep)
    study = selection.ds
    base = Workflow.default_for(study)
    # Ions are surveyed as proteins. Proteins are surveyed as they are, since the survey aligns them itself.
    surveyed = base.replace(impute=None, min_observed=None).apply(study) if base.rollup else study
    survey = Survey(surveyed)
    control, control_decision = choose_control(survey, request.contrast, request.control)
    contrast = request.contrast
    others = [(group, control) for group in study.groups if group != control]
    if contrast is None and request.term is None:
        if not others and not survey.is_ratios:
            raise DesignError(
                f"An analysis needs two groups, and every sample is in {control!r}. Check the sheet."
            )
        contrast = others or control
    is_about_all = contrast is None or is_overall(contrast)
    pairs = others if is_about_all else [each.pair for each in read_contrasts(study, contrast) if each.pair]
    choices = _overridden(choose_methods(survey, base, pairs, control), request)
    decisions = [*selection.decisions, *([control_decision] if others else []), *choices.decisions]
    return _Study(ds, study, selection.left_out, survey, control, contrast, pairs, choices, decisions)


def _overridden(choices: Choices, request: _Request) -> Choices:
    """Put the user's design and workflow in place of the chosen ones."""
    workflow, design, decisions = choices.workflow, choices.design, choices.decisions
    if request.design is not None:
        design = request.design
        decisions = [each for each in decisions if each.override != "design=" and each.name != "replicates"]
        workflow = _fitting(workflow, design)
    elif request.term is not None and request.term != "group":
        raise DesignError(f"term={request.term!r} needs a design that has it, such as '~ group * time'.")
    reason = (
        "You gave it." if request.design is not None else "It has the terms that the columns above call for."
    )
    decisions = [
        *decisions,
        Decision(
            "design",
            design,
            reason if len(design) > len("~ group") or request.design else "No other column is needed.",
            "design=",
        ),
    ]
    if request.workflow is not None:
        settings = stated_settings(request.workflow)
        if isinstance(request.workflow, Workflow):
            settings = {"average_by": None, **settings, "rollup": settings["rollup"] or workflow.rollup}
        changed = workflow.replace(**settings)
        steps = {"normalization": "normalize", "imputation": "impute", "replicates": "average_by"}
        before, after = workflow.to_dict(), changed.to_dict()
        decisions = [
            each
            for each in decisions
            if each.override != "workflow="
            or each.name == "experiment"
            or before.get(step := steps.get(each.name, "test")) == after.get(step)
        ]
        decisions.append(Decision("workflow", changed.describe(), "You gave these settings.", "workflow="))
        workflow = changed
    return replace(choices, workflow=workflow, design=design, decisions=decisions)


def _fitting(workflow: Workflow, design: str) -> Workflow:
    """Drop the settings that were chosen along with another design, and cannot go with this one."""
    test = workflow.to_dict()["test"]
    if "|" in design and test.get("group_variances"):
        test = {**test, "group_variances": False, "sample_weights": True}
    return workflow.replace(test=test, average_by=None)


def _ranked(study: _Study) -> tuple[_Study, Any]:
    from proteonb import assess

    if not study.pairs:
        raise DesignError("rank=True judges workflows on a pair of groups. Name one as the contrast.")
    choices = study.choices
    ranking = assess.rank(study.ds, study.pairs[0], design=choices.design, default=choices.workflow)
    decision = Decision("ranking", ranking.best.describe(), ranking.reason, "rank=False")
    return replace(
        study, choices=replace(choices, workflow=ranking.best), decisions=[*study.decisions, decision]
    ), ranking


def _questions(processed: Dataset, study: _Study, request: _Request) -> tuple[Model, list[Question], bool]:
    """Give the model and the questions, and whether there are replicates to test them with."""
    sizes = dict(zip(processed.groups, np.bincount(processed.group_codes()), strict=True))
    if request.term is None and not is_overall(study.contrast):
        questions = read_contrasts(processed, study.contrast)
        if any(
            min(sizes[group], study.survey.n_replicates(group)) < 2
            for each in questions
            for group in each.groups
        ):
            return build_model(processed), questions, False
    design = None if study.choices.design == "~ group" and request.term is None else study.choices.design
    return *pose(processed, study.contrast, design, term=request.term, by=request.by), True


def _run(
    study: _Study,
    request: _Request,
    proteins: Dataset | None,
    ranking: Any,
    reading: list[str],
    cautions: list[Check],
) -> Result:
    workflow, design, decisions = study.choices.workflow, study.choices.design, list(study.decisions)
    processed = workflow.apply(study.ds)
    model, questions, has_replicates = _questions(processed, study, request)
    adjustment = (
        _site_adjustment(processed, proteins, study, request)
        if proteins is not None and has_replicates
        else None
    )
    if has_replicates:
        together = (
            [*study.survey.findings.replicates, *study.survey.findings.copies]
            if not workflow.average_by
            else []
        )
        table, tiers = Tester(processed, workflow, together, adjustment).table(model, questions)
    else:
        table, tiers = fold_changes_only(processed, model, questions), {}
    checks = [*cautions, *_checks(study, processed, model, table)]
    if adjustment is not None:
        for name, column in pd.concat(adjustment.columns.values()).items():
            table[name] = column.to_numpy()
        decision, check = _about_adjustment(adjustment)
        decisions, checks = [*decisions, decision], [*checks, check]
    checks.sort(key=lambda check: ("warning", "note", "ok").index(check.status))
    kept = [group for group in study.ds.groups if group in as_names(request.keep)]
    arguments = {
        "contrast": study.contrast,
        "term": request.term,
        "by": request.by,
        "control": study.control,
        "exclude": study.left_out,
        "keep": kept or None,
        "design": design,
    }
    stated = {name: repr(_as_literal(value)) for name, value in arguments.items() if value is not None}
    stated |= {"proteins": "proteins"} if proteins is not None else {}
    code = analysis_code(reading, decisions, workflow, stated)
    return Result(
        table,
        checks,
        Plan(decisions),
        workflow,
        design,
        processed,
        code,
        study.control,
        study.everything,
        tiers,
        ranking,
    )


def _as_literal(value: Any) -> Any:
    """Keep pairs as tuples, which is how a user writes them."""
    return (
        tuple(map(as_label, value))
        if isinstance(value, tuple) and len(value) == 2 and np.isscalar(value[0])
        else [_as_literal(each) for each in value]
        if isinstance(value, list | tuple)
        else plain(value)
    )


def _checks(study: _Study, processed: Dataset, model: Model, table: pd.DataFrame) -> list[Check]:
    workflow = study.choices.workflow
    params, test = workflow.params["test"], methods.get("test", workflow.test)
    n_imputed = int(processed.imputed_mask().sum())
    allowed = Allowances(
        model,
        averaged=bool(workflow.average_by),
        sample_weights=bool(params.get("sample_weights")),
        group_variances=bool(params.get("group_variances")),
        depth=test.models_depth or (not n_imputed and not study.survey.is_counts),
        background=bool(workflow.normalize and methods.get("normalize", workflow.normalize).uses_background)
        or (study.survey.is_counts and study.choices.pull_down is not None),
    )
    checks = run_checks(study.survey, study.pairs, allowed)
    if n_imputed and not test.models_depth:
        message = (
            f"The workflow imputed {counted(n_imputed, 'value')}, which the test takes for measurements. "
            "Calls that rest on them can be false, or have the wrong sign. Check them, or leave the gaps "
            "as they are."
        )
        checks.append(Check("imputation", "warning", message))
    said = [*(text for step in processed.history for text in step.cautions)]
    said += [text for record in table.attrs["tests"] for text in record["cautions"]]
    return checks + [Check("processing", "note", text) for text in dict.fromkeys(said)]


def _site_adjustment(sites: Dataset, proteins: Dataset, study: _Study, request: _Request) -> SiteAdjustment:
    """Analyse the proteome by a plan of its own, for the same questions."""
    if not proteins.groups and set(study.everything.sample_names) >= set(proteins.sample_names):
        proteins = proteins.with_samples(study.everything.samples.loc[proteins.sample_names])
    proteins.group_codes("Adjusting for proteins=")
    if absent := [group for pair in study.pairs for group in pair if group not in proteins.groups]:
        raise DesignError(f"proteins= has no group {listing(absent)}. Give both tables the same groups.")
    left_out = [name for name in study.left_out if name in proteins.sample_names]
    own = replace(
        request, contrast=study.contrast, workflow=None, control=None, exclude=left_out or None, keep=None
    )
    proteome = _plan(layers.drop_from(proteins, "transformed"), own)
    workflow = proteome.choices.workflow
    processed = workflow.apply(proteome.ds)
    model, questions = pose(
        processed, study.contrast, proteome.choices.design, term=request.term, by=request.by
    )
    test, params = choose_test(workflow.test, workflow.params["test"], model)
    answers = answer(RunsContext(processed, processed.scale_of()), model, questions, test, params)
    changes = {each.question.label: measured_change(processed, each.design, each.result) for each in answers}
    return SiteAdjustment(sites, processed, changes)


def _about_adjustment(adjustment: SiteAdjustment) -> tuple[Decision, Check]:
    adjusted = np.all([columns["adjusted"] for columns in adjustment.columns.values()], axis=0)
    n_unmatched, n_sites = int((adjustment.rows < 0).sum()), len(adjusted)
    reason = "A site that only follows its protein is not regulated itself."
    decision = Decision(
        "sites", f"{adjusted.sum():,} of {n_sites:,} net of their proteins", reason, "proteins="
    )
    if adjusted.all():
        return decision, Check("unmatched sites", "ok", "Every site was adjusted for its protein.")
    message = (
        f"{n_unmatched:,} of {n_sites:,} sites have no protein in the proteome, and "
        f"{(~adjusted).sum() - n_unmatched:,} more have one without a measured change. They keep their "
        "unadjusted results, marked in the column 'adjusted'. Their changes may be those of their proteins."
    )
    return decision, Check("unmatched sites", "warning" if adjusted.mean() < 0.5 else "note", message)
