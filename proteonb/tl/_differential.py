"""Testing which proteins changed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core.checks import check_dataset, check_seed
from proteonb._core.history import Step
from proteonb._core.messages import counted, is_silenced, warn
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts, Question, pose
from proteonb.design._design import build_design, model_cautions
from proteonb.design._model import Model
from proteonb.errors import CheckWarning, DataError, MethodError
from proteonb.methods import Context, Design, Method, TestResult, get
from proteonb.methods._interface import RunsContext
from proteonb.methods._registry import Choice, choose, split_choice
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.numerics.jit import blas_for
from proteonb.tl._checks import check_model
from proteonb.tl._qvalue import qvalue
from proteonb.tl._result_table import count_values, tabulate

_DEFAULT_TEST, _MIXED_TEST = "limma", "mixed"


def differential(
    ds: Dataset,
    contrast: Contrasts = None,
    *,
    method: Choice = "limma",
    design: str | None = None,
    covariates: Sequence[str] | None = None,
    term: str | None = None,
    by: str | None = None,
    q_value: bool = False,
    seed: int = 0,
    **params: Any,
) -> pd.DataFrame:
    """Test each protein of the last layer for a difference between groups.

    Gaps are left out of each protein's fit. A protein that cannot be tested, or that has no measured value
    in either group, keeps its row and has no p-value. The test runs as told, and warns if the study fails a
    check of `proteonb.analyze` that it does not allow for.

    Parameters
    ----------
    ds
        A Dataset with groups, on a log-like scale.
    contrast
        ``("B", "A")`` for B over A, or a list of such pairs. By default each group is tested against the
        first. ``"pairwise"`` compares all pairs, and ``"overall"`` asks by an F-test whether any groups
        differ. A weighted sum such as ``"B - (A + C)/2"`` compares group means; a single group, ``"B"``,
        tests log ratios against zero.
    method
        A name from ``pn.methods.table("test")``.
    design
        A formula over the sample sheet's columns, such as ``"~ group + batch + age"``. Text is fitted as
        categories and numbers by a slope; ``C(column)`` makes numbers categories, and
        ``spline(column, 3)`` a curve. A random intercept, ``(1|subject)``, implies the mixed model.
    covariates
        The short form of a design: ``["batch", "age"]``. For paired samples, name the column of the pairs.
    term
        A term of the design to test in place of a contrast: a slope, a spline, a whole factor, or an
        interaction such as ``"group:time"``. A slope's ``log2fc`` is per unit of its column.
    by
        A column of the sheet. The contrast is then tested within each of its levels.
    q_value
        Add a column with Storey's q-values.
    seed
        For tests that resample.
    **params
        The test's parameters, such as limma's ``trend=True``, ``robust=True`` and ``min_fold_change=1.2``.

    Returns
    -------
    pandas.DataFrame
        A row per protein and contrast, in the Dataset's order and indexed by protein: ``log2fc`` (always a
        log2 ratio) with its 95% interval ``ci_low`` to ``ci_high``; ``p_value``; ``fdr``, within the
        contrast; ``statistic``; ``difference``, on the tested scale; ``mean_log2``; ``n_observed_<group>``
        and ``n_imputed_<group>``; ``only_in``, the one group of the two in which the protein was seen, else
        empty; and ``contrast``. A term's ``direction`` says what is over what. ``attrs`` records the test.
        The overall test has ``log2fc_<group>`` for each group over the first, and the largest of them in size
        as ``log2fc``. Likewise, a term with several effects has the largest as ``log2fc``.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> frame = pd.DataFrame([[1.0, 2, 5, 6], [3, 5, 4, 4]], ["P1", "P2"], ["a1", "a2", "b1", "b2"])
    >>> sheet = pd.DataFrame({"sample": frame.columns, "group": ["A", "A", "B", "B"]})
    >>> ds = pn.Dataset.from_frame(frame, sheet, scale="log2")
    >>> pn.tl.differential(ds, contrast=("B", "A"))["log2fc"].round(2).to_dict()
    {'P1': 4.0, 'P2': 0.0}
    """
    check_dataset(ds)
    if layers.layer_state(ds).is_for_charts:
        raise DataError(
            "These values were adjusted for charts. A test would take the removed effects as known, and give "
            "p-values that are too small. Test result.dataset, with those columns in the design."
        )
    asked = {"term": term, "by": by}
    # A user's test may have a parameter of its own under one of these names.
    own = [name for name in asked if asked[name] is not None and name in _declared(method).parameters]
    params |= {name: asked.pop(name) for name in own}
    model, questions = pose(ds, contrast, design, covariates, **asked)
    test, params = choose_test(method, params, model)
    answers = answer(RunsContext(ds, ds.scale_of(), check_seed(seed)), model, questions, test, params)
    table = result_table(ds, answers, q_value)
    cautions = [caution for record in table.attrs["tests"] for caution in record["cautions"]]
    if contrast is None and len({question.pair for question in questions}) > 1:
        cautions.append(
            f"No contrast was given, so each group was tested against the first, {ds.groups[0]!r}."
        )
    if ds.scale_of().is_linear and not answers[0].result.in_log2:
        cautions.append(
            "The test ran on untransformed values, whose variance grows with abundance. Log them first."
        )
    for caution in dict.fromkeys(cautions):
        warn(caution)
    if ds.groups and not is_silenced():
        pairs = [question.pair for question in questions if question.pair]
        for check in check_model(ds, model, pairs, test, params, questions):
            if check.status == "warning" and not check.allowed_for:
                warn(check.message, CheckWarning)
    return table


@dataclass(frozen=True)
class Answer:
    """A question, the design that puts it to a test, the test's result, and its entry for the log."""

    question: Question
    design: Design
    result: TestResult
    record: Step


def _declared(method: Choice) -> Method:
    test = choose("test", split_choice("test", method)[0])[0]
    if test is None:
        raise MethodError("Testing needs a method, such as 'limma'.")
    return test


def choose_test(method: Choice, params: Mapping[str, Any], model: Model) -> tuple[Method, dict[str, Any]]:
    """Resolve a test and its parameters. A random term turns the default test into the mixed model."""
    test, given = _declared(method), {**split_choice("test", method)[1], **params}
    if model.random and test is get("test", _DEFAULT_TEST):
        # A workflow states every parameter. Those left at their defaults need no counterpart.
        defaults, test = test.resolve({}), get("test", _MIXED_TEST)
        given = {
            name: value
            for name, value in given.items()
            if name in test.parameters or name not in defaults or value != defaults[name]
        }
    return test, test.resolve(given)


def answer(
    context: Context, model: Model, questions: Sequence[Question], test: Method, params: Mapping[str, Any]
) -> list[Answer]:
    """Run a test on each question."""
    ds, answers = context.dataset, []
    for question in questions:
        design = build_design(ds, question, model)
        result = run_test(context, design, test, params)
        summary = f"{model.summary} {result.summary}".strip()
        record = _record(ds, design, test, params, context.seed, result)
        details = {
            **record.details,
            "contrast": question.label,
            "term": question.term,
            "kind": question.kind,
            "pair": question.pair,
            "levels": list(question.groups),
            "direction": " over ".join(question.pair) if question.pair else question.direction,
            "random": list(model.random),
            "design": model.formula,
            "by": model.by,
        }
        cautions = (*model_cautions(ds, model), *result.cautions)
        summary = f"{record.summary} {summary}".strip()
        record = replace(record, summary=summary, details=details, cautions=cautions, prose=result.summary)
        answers.append(Answer(question, design, result, record))
    return answers


def result_table(ds: Dataset, answers: Sequence[Answer], q_value: bool = False) -> pd.DataFrame:
    """Put the answers one below the other, with the record of the tests in ``attrs``."""
    groups = [name for each in answers for name in each.question.groups]
    counts = {each.question.at: each.question for each in answers}
    counted_at = {at: count_values(ds, groups, question) for at, question in counts.items()}
    tables, records = [], []
    for each in answers:
        table = tabulate(ds, each.question, each.design, each.result, counted_at[each.question.at])
        record = each.record
        if q_value:
            q_values = qvalue(each.result.p_value)
            table.insert(list(table.columns).index("fdr") + 1, "q_value", q_values.to_numpy())
            record = replace(record, details={**record.details, **q_values.attrs})
        tables.append(table)
        records.append(record.to_dict())
    table = pd.concat(tables) if len(tables) > 1 else tables[0]
    pairs = dict.fromkeys(each.question.pair for each in answers if each.question.pair)
    table.attrs = {
        "contrasts": [list(pair) for pair in pairs],
        "scale": ds.scale,
        "level": ds.level,
        "tests": records,
        "simulated": bool(ds.info.get("simulated")),
    }
    return table


def run_test(context: Context, design: Design, test: Method, params: Mapping[str, Any]) -> TestResult:
    """Run one test on one comparison. The result always has its `fdr`."""
    ds = context.dataset
    test.check_suitable(ds, design, scale=context.scale.name)
    values = np.array(ds.to_numpy())
    with blas_for(values):
        returned = test.call(values, params, design=design, context=context)
    result = returned if isinstance(returned, TestResult) else TestResult(returned)
    p_value = np.array(result.p_value, dtype=float)
    if p_value.shape != ds.shape[:1] or ((p_value < 0) | (p_value > 1)).any():
        raise MethodError(
            f"{test.name!r} must return one p-value from 0 to 1 for each of {ds.shape[0]:,} rows."
        )
    # Imputed values alone are no evidence.
    compared = design.numerator | design.denominator
    p_value[~ds.observed_mask()[:, compared if compared.any() else ~compared].any(axis=1)] = np.nan
    fdr = (
        benjamini_hochberg(p_value) if result.fdr is None else np.where(np.isnan(p_value), np.nan, result.fdr)
    )
    return replace(result, p_value=p_value, fdr=fdr)


def _record(
    ds: Dataset, design: Design, test: Method, params: Mapping[str, Any], seed: int, result: TestResult
) -> Step:
    untested = int(np.isnan(result.p_value).sum())
    summary = f"{design.label}: tested {counted(ds.shape[0] - untested, ds.noun)}"
    summary += f"; {untested:,} had too few values. " if untested else ". "
    details = {
        **result.details,
        "n_untested": untested,
        "covariates": design.covariates,
        "joint": design.is_joint,
    }
    details["own_fdr"] = not np.array_equal(result.fdr, benjamini_hochberg(result.p_value), equal_nan=True)  # type: ignore[arg-type]
    recorded_seed = seed if test.random else None
    return Step(
        "test",
        test.name,
        summary.strip(),
        dict(params),
        recorded_seed,
        details,
        result.cautions,
    )
