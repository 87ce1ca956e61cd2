"""`pn.analyze`: from a table and a sheet to a result that says how far it can be trusted."""

from __future__ import annotations

from typing import Any

from proteonb.analysis._input import Data, Sheet, load
from proteonb.analysis._request import Request, options_of, refuse_unknown, with_options
from proteonb.analysis._result import Result
from proteonb.analysis._running import run_study
from proteonb.analysis._study import plan_study
from proteonb.design._contrasts import Contrasts


@with_options("analysis")
def analyze(data: Data, contrast: Contrasts = None, *, samples: Sheet = None, **options: Any) -> Result:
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
    **options

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate(n_proteins=500, groups=["treated", "control"], replicates=6, n_batches=2)
    >>> result = pn.analyze(study.dataset)
    >>> result.design, list(result.table["contrast"].unique())
    ('~ group + batch', ['treated vs control'])
    """
    refuse_unknown("analyze", options, options_of("analysis"))
    return run_study(plan_study(load(data, samples), Request(contrast, **options)))
