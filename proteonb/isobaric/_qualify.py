"""Which spectra are fit to quantify."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from proteonb._core import layers
from proteonb._core import psms as tables
from proteonb._core.history import Step
from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.parameters import Parameter
from proteonb.dataset import Dataset
from proteonb.errors import DataError, MethodError
from proteonb.numerics import Mask, summaries

# The labels by name, by Unimod number and by mass.
_LABEL = (
    r"(?is).*(itraq|tmt|unimod:(214|53[23]|73[017-9]|984|201[67])\b"
    r"|\b(14[45]\.1|22[45]\.1[56]|229\.1[56]|230\.17|295\.1[89]|30[45]\.[12])).*"
)
CRITERIA = {
    "labelled": "without the label",
    "confident": "not confidently identified",
    "unique": "not of exactly one protein group",
    "complete": "with a missing or weak reporter",
}


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """The four criteria that a spectrum must meet. Each can be switched off.

    Attributes
    ----------
    labelled
        Its modifications include an iTRAQ or TMT label. Not judged if the table never lists one.
    confident
        It is no decoy, its `score` column reaches `min_score`, and its ``q_value`` is at most `max_q_value`.
    unique
        Its peptide belongs to one protein group.
    complete
        Every channel in use is above zero, and their mean reaches `floor`.

    Examples
    --------
    >>> import proteonb as pn
    >>> pn.isobaric.Criteria(unique=False, floor=500)
    Criteria(unique=False, floor=500)
    """

    labelled: bool = True
    confident: bool = True
    unique: bool = True
    complete: bool = True
    score: str = "score"
    min_score: float | None = None
    max_q_value: float | None = None
    floor: float = 0

    def __post_init__(self) -> None:
        for name in CRITERIA:
            Parameter(kind=bool, default=True).check(getattr(self, name), name)
        Parameter(kind=float).check(self.min_score, "min_score")
        Parameter(kind=float, minimum=0, maximum=1).check(self.max_q_value, "max_q_value")
        Parameter(kind=float, minimum=0, default=0).check(self.floor, "floor")

    def __repr__(self) -> str:
        changed = [
            f"{name}={value!r}" for name, value in asdict(self).items() if value != getattr(Criteria, name)
        ]
        return f"Criteria({', '.join(changed)})"


def qualify(
    psms: Dataset, *, channels: Sequence[str] | None = None, criteria: Criteria | None = None
) -> Dataset:
    """Keep the spectra that meet the criteria, and count those that each removes in turn.

    `normalize`, `ratios` and `compare` do this themselves. Spectra without a protein always go.

    Parameters
    ----------
    psms
        Spectra × channels.
    channels
        The channels in use, by default all. The others are left out.
    criteria
        By default all four, with no limit on the score or the intensity.

    Examples
    --------
    >>> import proteonb as pn
    >>> kept = pn.isobaric.qualify(pn.datasets.simulate_reporters(n_proteins=50, flawed=0).dataset)
    >>> kept.history[-1].details["removed"]
    {'labelled': 0, 'confident': 0, 'unique': 0, 'complete': 0}
    """
    return select_qualified(psms, channels, criteria).ds


@dataclass(frozen=True)
class Qualified:
    """The spectra that qualify, how many each criterion removed, and what to tell the user."""

    ds: Dataset
    removed: dict[str, int]
    summary: str
    cautions: tuple[str, ...]


def select_qualified(psms: Dataset, channels: Sequence[str] | None, criteria: Criteria | None) -> Qualified:
    """Do the work of `qualify`."""
    tables.check_psms(psms)
    criteria = Criteria() if criteria is None else criteria
    if not isinstance(criteria, Criteria):
        raise MethodError(f"criteria must be a pn.isobaric.Criteria, not {criteria!r}.")
    names = list(psms.sample_names) if channels is None else tables.channel_names(psms, channels)
    ds = layers.take(
        layers.drop_from(psms, "transformed"), None, np.flatnonzero(psms.sample_names.isin(names))
    )
    features, values = layers.feature_table(ds), tables.intensities(ds)
    if not names or (empty := np.isnan(values).all(axis=0)).any():
        named = listing(ds.sample_names[empty]) if names else "any channel given"
        raise DataError(f"No spectrum has a value in {named}. Name only the channels in use.")
    unlabelled = _unlabelled(features) if criteria.labelled else None
    nobody = np.zeros(len(features), dtype=bool)
    failures = {
        "labelled": nobody if unlabelled is None else unlabelled,
        "confident": _doubtful(features, criteria) if criteria.confident else nobody,
        "unique": (tables.label_codes(features["protein"])[0] < 0)
        | (tables.shared_rows(features) & criteria.unique),
        "complete": (np.isnan(values).any(axis=1) | (summaries.mean(values, axis=1) < criteria.floor))
        & criteria.complete,
    }
    kept, removed = ~nobody, {}
    for name, failed in failures.items():
        removed[name] = int((failed & kept).sum())
        kept &= ~failed
    losses = "; ".join(f"{count:,} {CRITERIA[name]}" for name, count in removed.items() if count)
    if kept.sum() < 3:
        raise DataError(
            f"Only {kept.sum()} of {counted(len(kept), 'spectrum', 'spectra')} qualify "
            f"({losses or 'none removed'}). "
            "Give more spectra or fewer channels, or relax criteria=pn.isobaric.Criteria(...)."
        )
    summary = (
        f"{kept.sum():,} of {len(kept):,} spectra qualify in the channels {listing(ds.sample_names, 20)}."
    )
    summary += f" Removed {losses}." if losses else ""
    if criteria.labelled and unlabelled is None:
        summary += " The table lists no label among its modifications, so labelling was not judged."
    cautions = tables.pooling_caution(features, "If they are different plexes, select one at a time.")
    if kept.mean() < 0.5:
        cautions += (f"Most spectra do not qualify: {losses}. See pn.isobaric.Criteria.",)
    details = {
        "removed": dict(removed),
        "n_rows": len(kept),
        "dropped_samples": list(psms.sample_names.difference(names)),
    }
    step = Step("qualify", None, summary, asdict(criteria), None, details, cautions)
    return Qualified(
        layers.with_steps(layers.take(ds, np.flatnonzero(kept)), step), removed, summary, cautions
    )


def _unlabelled(features: pd.DataFrame) -> Mask | None:
    """Give None if no label is listed: some programs leave fixed modifications out."""
    found = [
        tables.matching(features[name], _LABEL) for name in ("modifications", "modif") if name in features
    ]
    if "modified_sequence" in features:
        # Outside brackets, TMT is three residues.
        tags = features["modified_sequence"].astype(str).str.replace(r"(^|[])])[A-Z_.-]+", " ", regex=True)
        found.append(tables.matching(tags, _LABEL))
    return ~np.any(found, axis=0) if np.any(found) else None


def _doubtful(features: pd.DataFrame, criteria: Criteria) -> Mask:
    doubtful = tables.decoys(features)
    for column, limit, sign in (
        (criteria.score, criteria.min_score, 1),
        ("q_value", criteria.max_q_value, -1),
    ):
        if limit is not None:
            check_choice("column", column, features.columns, DataError)
            doubtful |= ~(sign * tables.numbers(features[column]) >= sign * limit)
    return doubtful
