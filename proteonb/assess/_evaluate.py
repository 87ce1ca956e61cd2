"""One workflow on all six criteria, with the tables behind the scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from proteonb._core.checks import check_seed
from proteonb._core.messages import warn
from proteonb._core.parameters import Parameter
from proteonb.assess import _criteria as criteria
from proteonb.assess._comparison import GroupComparison, Tested, quietly, run_trial
from proteonb.assess._diagnostics import Diagnostics
from proteonb.assess._planting import Planter, expected_fdr, interval
from proteonb.assess._truth import Truth, accuracy, expected_changes
from proteonb.dataset import Dataset
from proteonb.design._contrasts import Contrasts
from proteonb.methods._registry import Choice
from proteonb.numerics.progress import track
from proteonb.workflow import Workflow, stated_settings

# Each score's criterion, its meaning, and which way is better.
SCORES = {
    "pmad": ("A precision", "Mean MAD among replicates (log2)", "lower"),
    "median_cv": ("A precision", "Median CV among replicates", "lower"),
    "agreement": ("B classification", "Samples clustering with their group (noise also scores 1)", "higher"),
    "cv_accuracy": ("B classification", "Cross-validated accuracy (chance is 0.5)", "higher"),
    "uniformity": ("C differential", "Unevenness of the p-values, per p < 0.05", "lower"),
    "n_hits": ("C differential", "Significant proteins", "neither"),
    "consistency": ("D reproducibility", "Overlap of the sub-samples' markers", "higher"),
    "mse": ("E accuracy", "Mean squared error of the log2 fold changes", "lower"),
    "mse_spiked": ("E accuracy", "Mean squared error of the spikes alone", "lower"),
    "background_bias": ("E accuracy", "Median log2 fold change of the background", "nearer 0"),
    "tpr": ("E accuracy", "Spikes called (true positive rate)", "higher"),
    "tnr": ("E accuracy", "Background not called (true negative rate)", "higher"),
    "precision": ("E accuracy", "Calls that are spikes", "higher"),
    "auc": ("E accuracy", "ROC area", "higher"),
    "pauc": ("E accuracy", "ROC area up to 5% false positives", "higher"),
    "planted_score": ("F planted truth", "Mean of partial ROC area and F1 of the calls", "higher"),
    "planted_low": ("F planted truth", "Lower end of the score's 95% interval", "higher"),
    "planted_high": ("F planted truth", "Upper end of the score's 95% interval", "higher"),
    "planted_pauc": ("F planted truth", "Planted ROC area up to 5% false positives", "higher"),
    "planted_power": ("F planted truth", "Planted changes called", "higher"),
    "planted_fdp": ("F planted truth", "Calls that were not planted", "lower"),
    "null_calls": ("F planted truth", "Calls with the groups mixed", "lower"),
    "null_fdr": ("F planted truth", "FDR implied by the calls with the groups mixed", "lower"),
}


@dataclass(frozen=True, repr=False)
class Evaluation:
    """The result of `evaluate`. ``pn.pl.assess`` draws each criterion.

    Attributes
    ----------
    workflow, dataset, contrast, fdr
        What was evaluated; `dataset` is the processed one.
    scores
        Every score by name. `summary` explains them.
    precision
        A: each protein's ``mad`` (log2) and ``cv`` in each ``group``.
    markers
        B: the values of the differential proteins in the compared samples.
    differential
        C: the result table.
    marker_sets
        D: the top proteins of each fold of the first split. With under 7 samples the folds are single pairs.
    accuracy
        E: each protein's ``expected`` and estimated ``log2fc`` and their ``deviation``; None without a truth.
    planted
        F: the scores on each planted copy.
    notes
        What was planted, and why a criterion is absent or differs.
    test
        The test behind criteria C and E, if another than the workflow's was asked for.
    marker_directions
        D, with single pairs: each marker's direction in each (1, −1, or 0 if it is not among that pair's).
    """

    workflow: Workflow
    dataset: Dataset
    contrast: tuple[str, str]
    fdr: float
    scores: pd.Series
    precision: pd.DataFrame
    markers: pd.DataFrame
    differential: pd.DataFrame
    marker_sets: dict[str, list[str]]
    accuracy: pd.DataFrame | None
    planted: pd.DataFrame
    notes: tuple[str, ...]
    test: str | None = None
    marker_directions: pd.DataFrame | None = None

    @property
    def summary(self) -> pd.DataFrame:
        """The scores with their criterion, their meaning and which way is better."""
        table = pd.DataFrame.from_dict(SCORES, orient="index", columns=["criterion", "meaning", "better"])
        return table.join(self.scores.rename("value"), how="inner")[
            ["criterion", "meaning", "value", "better"]
        ]

    def __repr__(self) -> str:
        table = self.summary.to_string(float_format="{:.3g}".format)
        return "\n".join([f"Evaluation of {self.workflow.describe()}", table, *self.notes])

    def _repr_html_(self) -> str:
        table = self.summary.to_html(float_format="{:.3g}".format, na_rep="–", border=0)
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<b>Evaluation of {escape(self.workflow.describe())}</b>{table}{notes}"


def evaluate(
    ds: Dataset,
    workflow: Workflow | str | None = None,
    contrast: Contrasts = None,
    *,
    truth: Truth | None = None,
    design: str | None = None,
    covariates: Sequence[str] | None = None,
    test: Choice = None,
    fdr: float = 0.05,
    copies: int = 6,
    splits: int = 200,
    seed: int = 0,
) -> Evaluation:
    """Score one workflow on ANPELA's criteria A to E, and on planted truth, F.

    Parameters
    ----------
    ds
        The Dataset. Its raw layer is used.
    workflow
        A Workflow or its name; by default the one that suits the data.
    contrast
        ``("B", "A")``. Of several, the first is used; by default the second group against the first.
    truth
        The known spikes, for criterion E: a table or its path, by protein, with ``expected_log2fc``,
        ``fold_change``, or ``amount_<group>`` for both groups. Other proteins are taken as unchanged.
        A fold change is that of the contrast's first group over its second.
    design, covariates
        The model, as in `proteonb.tl.differential`.
    test
        The test for criteria C and E, such as ``"rots"``, which ANPELA uses. The default is the workflow's
        own, which the other criteria always use.
    fdr
        The nominal false discovery rate.
    copies
        How many planted copies criterion F scores.
    splits
        How often criterion D splits the samples.
    seed
        The seed of the copies and splits.

    Examples
    --------
    >>> import proteonb as pn
    >>> study = pn.datasets.simulate(n_proteins=300, missing=0)
    >>> evaluation = pn.assess.evaluate(study.dataset, truth=study.truth, copies=2, splits=2)
    >>> bool(evaluation.scores["auc"] > 0.9)
    True
    """
    Parameter(kind=int, minimum=2).check(copies, "copies")
    Parameter(kind=int, minimum=1).check(splits, "splits")
    Parameter(kind=float, minimum=0, maximum=1, default=0.05).check(fdr, "fdr")
    comparison, seed = GroupComparison.of(ds, contrast, design, covariates), check_seed(seed)
    if contrast is None and len(ds.groups) > 2:
        warn(f"No contrast was given, so the workflow is evaluated on {' vs '.join(comparison.pair)}.")
    workflow = Workflow.default_for(ds, **stated_settings(workflow or {}))
    other = None if test is None else workflow.replace(test=test)
    proteins = comparison.scored
    expected = None if truth is None else expected_changes(truth, comparison.pair, proteins)
    with quietly():
        planter = Planter.learn(comparison, workflow, seed)
    processed = workflow.apply(ds)

    def run_test(tester: Workflow) -> tuple[pd.DataFrame, Tested]:
        table = tester.test_processed(processed, comparison.pair, design=design, covariates=covariates)
        columns = (table[name].to_numpy() for name in ("p_value", "fdr", "log2fc"))
        return table, Tested(*(comparison.aligned(processed, column) for column in columns))

    table, tested = run_test(workflow)
    diagnostics = Diagnostics(comparison, processed, splits, seed)
    scores, notes, deviations = diagnostics.scores(tested, fdr), [planter.describe()], None
    if caution := planter.structure.caution(is_averaged=bool(workflow.average_by)):
        notes.append(caution)
    markers = criteria.markers(tested, fdr)
    if other:
        table, tested = run_test(other)
        scores |= {"uniformity": criteria.uniformity(tested.p_value), "n_hits": int((tested.fdr < fdr).sum())}
        notes.append(f"Criteria C and E use the test {other.test!r}.")
    if not diagnostics.marker_lists:
        notes.append(
            f"With only {len(diagnostics.second)} samples, criterion D compares single pairs of them by "
            "their 50 largest fold changes. Pure noise scores about 0, and the most is 50. That is not the "
            "scale of larger studies."
        )
    if expected is None:
        notes.append("Criterion E needs known spikes, given as truth=.")
    else:
        scores |= accuracy(tested, expected, fdr)
        sizes = np.nan_to_num(tested.log2fc) * np.sign(expected)
        if (sizes < 0).sum() > 3 * (sizes > 0).sum():
            notes.append(
                f"Most spikes move against the truth table, read as {' over '.join(comparison.pair)}. "
                "If it is the other way round, swap the contrast: the errors are wrong as they stand."
            )
            warn(notes[-1])
        columns = {
            "spiked": expected != 0,
            "expected": expected,
            **vars(tested),
            "deviation": tested.log2fc - expected,
        }
        deviations = pd.DataFrame(columns, proteins)
    planted, planted_scores = _planted(planter, workflow, fdr, copies)
    marker_sets, directions = _marker_sets(diagnostics)
    return Evaluation(
        workflow,
        processed,
        comparison.pair,
        fdr,
        pd.Series(scores | planted_scores, dtype=float),
        _precision_table(diagnostics),
        pd.DataFrame(
            diagnostics.values[markers],
            proteins[markers],
            processed.sample_names[diagnostics.samples.compared],
        ),
        table,
        marker_sets,
        deviations,
        planted,
        tuple(notes),
        other.test if other else None,
        directions,
    )


def _marker_sets(diagnostics: Diagnostics) -> tuple[dict[str, list[str]], pd.DataFrame | None]:
    """Give the markers of one split's folds and, if those are single pairs, their directions."""
    proteins = diagnostics.comparison.scored
    if diagnostics.marker_lists:
        folds = enumerate(diagnostics.marker_lists[0], start=1)
        return {f"Fold {number}": list(proteins[rows]) for number, rows in folds}, None
    pairs = diagnostics.single_pairs
    bottom, top = (diagnostics.processed.sample_names[side] for side in diagnostics.samples.sides)
    # One set of disjoint pairs: the first samples of both groups, the second ones, and so on.
    names = [f"{over} / {under}" for over, under in zip(top, bottom, strict=False)]
    signs = pd.DataFrame(pairs.signs[:, pairs.first == pairs.second].astype(int), proteins, names)
    return {name: list(proteins[signs[name] != 0]) for name in names}, signs[signs.any(axis=1)]


def _precision_table(diagnostics: Diagnostics) -> pd.DataFrame:
    (mads, cvs), comparison = diagnostics.precision, diagnostics.comparison
    return pd.concat(
        pd.DataFrame({"group": group, "mad": mads[:, side], "cv": cvs[:, side]}, comparison.scored)
        for side, group in enumerate(comparison.pair[::-1])
    )


def _planted(
    planter: Planter, workflow: Workflow, fdr: float, copies: int
) -> tuple[pd.DataFrame, dict[str, float]]:
    recoveries, false_calls = [], []
    for number in track(range(copies + len(planter.nulls)), "Planted truth"):
        with quietly():
            if number < copies:
                copy = planter.plant(number + 1)
                recoveries.append(copy.recovery(run_trial(copy.comparison, workflow), fdr))
            else:
                null = planter.null(number - copies)
                false_calls.append((run_trial(null, workflow).fdr < fdr).sum())
    table = pd.DataFrame(recoveries, pd.RangeIndex(1, copies + 1, name="copy"))
    score, margin = interval(table["score"].to_numpy())
    scores = {f"planted_{name}": mean for name, mean in table.mean().items()}
    scores |= {"planted_low": score - margin, "planted_high": score + margin}
    scores["null_calls"] = pd.Series(false_calls, dtype=float).mean()
    scores["null_fdr"] = expected_fdr(np.array([false_calls], dtype=float), planter.n_true)[0]
    return table, scores
