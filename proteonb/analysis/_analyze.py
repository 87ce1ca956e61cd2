"""`pn.analyze`: from a table and a sheet to a result that says how far it can be trusted."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd

from proteonb._core.files import PathLike
from proteonb.analysis._proteome import check_proteome
from proteonb.analysis._ranking import with_best_workflow
from proteonb.analysis._result import Result
from proteonb.analysis._running import run_study
from proteonb.analysis._selection import Names
from proteonb.analysis._study import WorkflowLike, plan_study
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts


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
        Groups or samples that are part of the study although they look like blanks or pools.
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
    study = plan_study(
        data,
        contrast,
        samples=samples,
        design=design,
        workflow=workflow,
        control=control,
        exclude=exclude,
        keep=keep,
        term=term,
        by=by,
    )
    if proteins is not None:
        check_proteome(study.ds, proteins)
    if rank:
        study = with_best_workflow(study)
    return run_study(study, proteins)
