"""The methods paragraph, written from the history."""

from __future__ import annotations

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import pandas as pd

import proteonb
from proteonb import methods
from proteonb._core.checks import check_dataset
from proteonb._core.history import Step
from proteonb.dataset import Dataset
from proteonb.design.internal import is_overall
from proteonb.errors import MethodError
from proteonb.report._text import Text, element

_LEADS = {
    "transform": "Values underwent",
    "normalize": "Samples were made comparable by",
    "rollup": "Protein abundances were computed by",
    "center": "Each protein was centred by",
    "scale": "Each protein was scaled by",
    "batch": "Batch effects were removed by",
    "impute": "Missing values were filled by",
}
_LIBRARIES = ("numpy", "scipy", "pandas", "anndata")
_BH = "Benjamini Y, Hochberg Y (1995) J R Stat Soc B 57:289"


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
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    sentences = [
        f"Data were analysed with proteonb {proteonb.__version__} (Python {platform.python_version()}, "
        f"{libraries})."
    ]
    sentences += [_sentence(step) for step in ds.history]
    if table is not None and table.attrs.get("tests"):
        sentences += _test_sentences(table, fdr)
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


def _settings(params: Mapping[str, Any]) -> str:
    def spelt(value: Any) -> str:
        if isinstance(value, list):
            return f"{len(value)} listed" if len(value) > 6 else " + ".join(map(str, value))
        return f"{value:g}" if isinstance(value, float) else str(value)

    return ", ".join(f"{name} = {spelt(value)}" for name, value in params.items() if value is not None)


def _test_sentences(table: pd.DataFrame, fdr: float) -> list[str]:
    test = Step(**table.attrs["tests"][0])
    labels = ", ".join(table["contrast"].unique())
    covariates = [name for name in test.details.get("covariates", []) if name != test.details.get("term")]
    adjusted = f", adjusting for {', '.join(covariates)}" if covariates else ""
    control = (
        "the test's own estimate"
        if test.details.get("own_fdr")
        else f"the Benjamini-Hochberg procedure ({_BH})"
    )
    if term := test.details.get("term"):
        tested = (
            f"The effect of {term} was assessed by {'the F-test that extends the' * test.details['joint']}"
        )
    elif is_overall(labels) or test.details.get("joint"):
        tested = "Differences among all groups were assessed by the F-test that extends the"
    else:
        tested = f"Differential abundance ({labels}) was assessed by"
    if random := test.details.get("random"):
        adjusted += f", with a random intercept for {' and for '.join(random)}"
    within = " within each comparison" if table["contrast"].nunique() > 1 else ""
    return [
        f"{tested.strip()} {_described(test)}{adjusted}.",
        test.prose,
        f"The false discovery rate was controlled at {fdr * 100:g}%{within} by {control}.",
    ]
