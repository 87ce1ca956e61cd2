"""The methods paragraph, written from the history."""

from __future__ import annotations

from collections.abc import Mapping

import pandas as pd

from proteonb import methods
from proteonb._core.checks import check_dataset
from proteonb._core.history import Step
from proteonb._core.messages import counted
from proteonb.analysis import Result
from proteonb.analysis._result import provenance, questions_of
from proteonb.dataset import Dataset
from proteonb.design._contrasts import is_overall
from proteonb.errors import MethodError
from proteonb.report._source import versions
from proteonb.report._text import Text, element
from proteonb.tl._hits import HitRule, has_two_tiers

_LEADS = {
    "transform": "Values underwent",
    "normalize": "Samples were made comparable by",
    "rollup": "Protein abundances were computed by",
    "center": "Each protein was centred by",
    "scale": "Each protein was scaled by",
    "batch": "Batch effects were removed by",
    "impute": "Missing values were filled by",
}
_BH = "Benjamini Y, Hochberg Y (1995) J R Stat Soc B 57:289"

_SITE_ADJUSTMENT = (
    "Each site was tested for a change beyond that of its protein in the proteome, allowing for the errors "
    "of both. Sites without a measured change of their protein were tested unadjusted, and are marked."
)
_STRICT_TIER = "These calls are the ordinary tier, of which a strict tier keeps the surest."


def methods_paragraph(
    ds: Dataset, table: pd.DataFrame | None = None, *, fdr: float = 0.05, note: str = ""
) -> Text:
    """Write the steps, parameters, seed, versions and citations as a paragraph for a paper.

    Parameters
    ----------
    ds
        The processed Dataset.
    table
        Its result table, if it was tested.
    fdr
        The false discovery rate that was accepted.
    note
        A sentence to add, such as how the workflow was chosen.

    Examples
    --------
    >>> import proteonb as pn
    >>> ds = pn.pp.normalize(pn.pp.transform(pn.datasets.simulate(n_proteins=100).dataset), "median")
    >>> "made comparable by median normalization." in pn.report.methods_paragraph(ds).plain
    True
    """
    check_dataset(ds)
    return paragraph(ds, table, HitRule(fdr), note)


def paragraph(ds: Dataset, table: pd.DataFrame | None, rule: HitRule, note: str) -> Text:
    """Give `methods_paragraph` for any rule of what a hit is."""
    sentences = [f"Data were analysed with {versions()}."]
    sentences += [_sentence(step) for step in ds.history]
    if table is not None and table.attrs.get("tests"):
        sentences += _test_sentences(table, rule)
    return element("p", " ".join(filter(None, [*sentences, note])), "methods")


def _sentence(step: Step) -> str:
    own_words = step.prose or step.summary
    if step.step not in _LEADS or "already_logged" in step.details:
        return own_words
    return f"{_LEADS[step.step]} {_described(step)}. {own_words}".strip()


def _described(step: Step) -> str:
    """Name a method with its parameters, seed and source."""
    try:
        method = methods.get(step.step, step.method or "")
        title, citation = method.title, method.citation
    except MethodError:  # A user's method, in a Dataset that was read from a file.
        title, citation = str(step.method), ""
    asides = "; ".join(filter(None, [_settings({**step.params, "seed": step.seed}), citation]))
    return f"{title} ({asides})" if asides else title


def _settings(params: Mapping[str, object]) -> str:
    def spelt(value: object) -> str:
        if isinstance(value, list):
            return f"{len(value)} listed" if len(value) > 6 else " + ".join(map(str, value))
        return f"{value:g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} = {spelt(value)}" for name, value in params.items() if value is not None)


def _test_sentences(table: pd.DataFrame, rule: HitRule) -> list[str]:
    test = Step(**table.attrs["tests"][0])
    if test.method is None:
        return ["There were no replicates to test with, so only fold changes were computed."]
    control = f"the Benjamini-Hochberg procedure ({_BH})"
    if test.details.get("own_fdr"):
        control = "the test's own estimate"
    within = " within each comparison" if table["contrast"].nunique() > 1 else ""
    return [
        f"{_what_was_assessed(table, test)} {_described(test)}{_adjustments(test)}.",
        f"The model was {test.details['design']}." if test.details.get("design") else "",
        test.prose,
        _SITE_ADJUSTMENT if "adjusted" in table else "",
        f"The false discovery rate was controlled at {rule.fdr * 100:g}%{within} by {control}.",
        _STRICT_TIER if has_two_tiers(table) else "",
        "Only the calls of the strict tier were counted as hits."
        if rule.is_strict and has_two_tiers(table)
        else "",
        f"A hit also needed an estimated change of {2**rule.min_log2fc:.3g}-fold or more."
        if rule.min_log2fc
        else "",
    ]


def _what_was_assessed(table: pd.DataFrame, test: Step) -> str:
    labels = ", ".join(table["contrast"].unique())
    is_joint = is_overall(labels) or test.details.get("joint")
    by = "by the F-test that extends" if is_joint else "by"
    if term := test.details.get("term"):
        return f"The effect of {term} was assessed {by}"
    where = f" within each level of {test.details['by']}" if test.details.get("by") else ""
    if is_joint:
        return f"Differences among all groups were assessed{where} {by}"
    return f"Differential abundance ({labels}) was assessed{where} {by}"


def _adjustments(test: Step) -> str:
    covariates = [name for name in test.details.get("covariates", []) if name != test.details.get("term")]
    text = f", adjusting for {', '.join(covariates)}" if covariates else ""
    if random := test.details.get("random"):
        text += f", with a random intercept for {' and for '.join(random)}"
    return text


def plan_sentences(result: Result) -> list[str]:
    """Say what an analysis decided that its history does not record, and what its strict tier found."""
    if not provenance(result).request.planned:
        return []
    sentences = [
        "The workflow and the model were planned from the kind of data, the sample sheet and checks of the "
        "samples, without regard to the number of hits."
    ]
    if stated := [each.name for each in result.plan if each.by_user]:
        sentences.append(f"The analyst specified the {' and the '.join(dict.fromkeys(stated))}.")
    if provenance(result).proposed:
        sentences.append("The groups were derived from the samples' names.")
    if not result.dataset.imputed_mask().any():
        sentences.append("No value was imputed.")
    if (n_more := len(questions_of(result)) - result.table["contrast"].nunique()) > 0:
        sentences.append(
            f"The same model answered {counted(n_more, 'further question')} of the design, each with its own "
            "false discovery rate. An effect of one factor was averaged over the others' levels, weighted by "
            "their numbers of samples."
        )
        if not has_two_tiers(result.table) and any(
            has_two_tiers(result.answer(each)) for each in questions_of(result)
        ):
            sentences.append(_STRICT_TIER)
    summary = result.summary()
    if (drift := summary["drift"].dropna()).any():
        sentences.append(
            f"For the strict tier, an SD of {_span(drift, '.2g')} log2 units for drift between the groups "
            "was added to each standard error in quadrature."
        )
    if summary["relabellings"].any():
        n_mixed = summary["relabellings"][summary["relabellings"] > 0]
        sentences.append(
            f"The group labels were permuted {_span(n_mixed, 'd')} times per comparison. The strict tier "
            "took the mean number of calls in the "
            "permutations as the number of false calls wherever that was larger than expected."
        )
    return sentences


def _span(values: pd.Series, style: str) -> str:
    return " to ".join(dict.fromkeys(format(value, style) for value in (values.min(), values.max())))
