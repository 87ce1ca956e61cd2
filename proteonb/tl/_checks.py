"""The checks of a study, as they bear on one test of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from proteonb._core import layers
from proteonb.dataset import Dataset
from proteonb.design._check import Allowances, Check
from proteonb.design._checks import run_checks
from proteonb.design._contrasts import Pair, Question, pose
from proteonb.design._model import Model, build_model
from proteonb.design._survey import Survey
from proteonb.methods import Method, get
from proteonb.numerics.jit import blas_for


def allowances(
    ds: Dataset, model: Model, test: Method, params: Mapping[str, Any], *, averaged: bool = False
) -> Allowances:
    """Say what a test of a processed Dataset allows for. `averaged` means that runs were merged first."""
    is_counts = ds.scale_of("raw").name == "counts"
    gaps_are_left = not is_counts and not ds.imputed_mask().any()
    return Allowances(
        model,
        averaged=averaged,
        sample_weights=bool(params.get("sample_weights")),
        group_variances=bool(params.get("group_variances")),
        depth=test.models_depth or gaps_are_left,
        background=layers.layer_state(ds).on_background,
        normalized_on_itself=ds.layer_before("imputed") == "normalized"
        and not layers.layer_state(ds).on_background,
        corrected=tuple(correction.column for correction in layers.layer_state(ds).corrections),
    )


def check_model(
    ds: Dataset,
    model: Model,
    pairs: Sequence[Pair],
    test: Method,
    params: Mapping[str, Any],
    questions: Sequence[Question] = (),
) -> list[Check]:
    """Run every check on a processed Dataset. Without pairs, each group is compared with the first."""
    pairs = list(dict.fromkeys(pairs)) or [(group, ds.groups[0]) for group in ds.groups[1:]]
    with blas_for(ds.to_numpy()):
        return run_checks(Survey.of(ds), pairs, allowances(ds, model, test, params), questions)


def check_test(ds: Dataset, table: pd.DataFrame) -> list[Check]:
    """Run every check on a processed Dataset, allowing for what the test behind its result table did."""
    record = table.attrs["tests"][0]
    details = record["details"]
    model = build_model(ds, details["design"], by=details["by"], needs_group=False)
    pairs = [(numerator, denominator) for numerator, denominator in table.attrs["contrasts"]]
    if (
        details.get("term") or details["by"]
    ):  # Only these can be confounded in ways that the pairs do not show.
        contrast = None if details.get("term") else pairs or None
        questions = pose(ds, contrast, details["design"], term=details.get("term"), by=details["by"])[1]
    else:
        questions = []
    return check_model(ds, model, pairs, get("test", record["method"]), record["params"], questions)
