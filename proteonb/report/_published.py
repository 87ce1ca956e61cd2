"""What the published systems found, in sentences for a report's first screen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import pandas as pd

from proteonb import assess, ion_bias, isobaric, wspp, xic
from proteonb._core.messages import counted
from proteonb.analysis import Result
from proteonb.analysis._result import outcomes
from proteonb.design._check import Check
from proteonb.errors import DataError
from proteonb.ion_bias._diagnostics import POOLED
from proteonb.pl._names import protein_labels
from proteonb.pl.ion_bias._pair import NAMES

# The DataFrame is a survey of ion bias.
Finding: TypeAlias = (
    str
    | Result
    | Check
    | assess.Ranking
    | assess.Evaluation
    | pd.DataFrame
    | ion_bias.Detection
    | xic.Quantification
    | xic.Ratios
    | isobaric.Comparison
    | wspp.Fit
    | wspp.Integration
)


def findings_in(results: Iterable[Finding]) -> tuple[list[str], list[str]]:
    """Give what was found, and the doubts that the results hold without having warned of them."""
    found, doubts = [], []
    for result in results:
        found += list(_sentences(result))
        if isinstance(result, Check):
            doubts.append(result.message)
        elif isinstance(result, Result):
            doubts += [check.message for check in result.warnings]
        elif isinstance(result, assess.Ranking):
            doubts += result.cautions
    return found, doubts


def _sentences(result: Finding) -> Iterator[str]:
    match result:
        case str():
            yield result
        case Check():
            pass
        case Result():
            yield from outcomes(result)
        case assess.Ranking():
            ranked = (
                f"{counted(len(result.table), 'workflow')} were ranked on {' vs '.join(result.contrast)}."
            )
            yield f"{ranked} {result.reason}"
        case assess.Evaluation():
            yield from _accuracy(result)
        case pd.DataFrame():
            yield _first_variable(result)
        case ion_bias.Detection():
            before, *_, after = result.table.loc[POOLED, "roc_area"]
            yield f"Removing the bias takes the spiked ions' ROC area from {before:.3f} to {after:.3f}."
        case xic.Quantification():
            yield _quantified(result)
        case xic.Ratios():
            yield _ratios(result)
        case isobaric.Comparison():
            before, after = result.table.loc[[0, result.best], "mean_s"]
            yield (
                f"Method {result.best} ({isobaric.METHODS[result.best]}) is chosen. Over "
                f"{counted(len(result.s_values), 'protein')}, it takes the disagreement between replicates "
                f"(mean S) from {before:.3f} to {after:.3f}."
            )
        case wspp.Fit() | wspp.Integration():
            yield from _changes(result)
        case _:
            raise DataError(f"A report has no words for a {type(result).__name__}. Give a sentence instead.")


def _accuracy(evaluation: assess.Evaluation) -> Iterator[str]:
    if evaluation.accuracy is not None:
        scores, n_spikes = evaluation.scores, int(evaluation.accuracy["spiked"].sum())
        yield (
            f"The chosen workflow calls {scores['tpr']:.0%} of the {counted(n_spikes, 'known spike')}, and "
            f"{1 - scores['tnr']:.1%} of the background."
        )


def _first_variable(survey: pd.DataFrame) -> str:
    wins = survey.loc[survey["step"] == 1, "variable"].value_counts()
    name = NAMES.get(wins.index[0], wins.index[0])
    return (
        f"{name} is the largest source of bias in {wins.iloc[0]:,} of {counted(wins.sum(), 'pair')} of runs."
    )


def _quantified(result: xic.Quantification) -> str:
    is_measured, transferred = result.ions.observed_mask().any(axis=1), result.runs["transferred"].sum()
    found = f"Quantified {is_measured.sum():,} of {counted(result.ions.shape[0], 'identified ion')} in "
    found += f"{counted(len(result.runs), 'run')}."
    if transferred:
        found += f" Of {counted(transferred, 'value')} found by transfer, "
        found += f"an estimated {result.false_transfer_rate:.0%} are false."
    return found


def _ratios(ratios: xic.Ratios) -> str:
    measured = ratios.proteins["log2_ratio"].dropna()
    return (
        f"{' over '.join(ratios.contrast)}: {counted(len(measured), 'protein')} with a ratio. "
        f"Two-fold or more higher: {(measured >= 1).sum():,}; lower: {(measured <= -1).sum():,}. "
        "These are estimates without a test."
    )


def _changes(result: wspp.Fit | wspp.Integration) -> Iterator[str]:
    proteins = result.proteins
    changed = proteins[proteins["significant"]].sort_values("z", key=abs, ascending=False)
    if isinstance(result, wspp.Fit):
        where, doubt = proteins.attrs.get("ratio") or "One experiment", "Outlying peptides are in"
        n_doubtful = int((changed["n_outlying_peptides"] > 0).sum())
    else:
        where = f"{result.measurements['experiment'].nunique():,} experiments together"
        doubt, n_doubtful = "The experiments disagree on", int(changed["discordant"].sum())
    found = f"{where}: {len(changed):,} of {counted(len(proteins), 'protein')} changed "
    found += f"at {result.fdr * 100:g}% FDR."
    if len(changed):
        found += f" Strongest: {', '.join(protein_labels(changed.index[:3], changed.iloc[:3]))}."
    yield f"{found} {doubt} {n_doubtful:,} of the changed proteins." if n_doubtful else found
