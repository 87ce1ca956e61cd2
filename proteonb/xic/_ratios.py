"""Peptide and protein ratios between two groups or runs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from proteonb import pp
from proteonb._core import layers
from proteonb._core.ions import check_ions, labelled, measured_log2
from proteonb._core.messages import check_choice, counted, warn
from proteonb.dataset import Dataset
from proteonb.errors import DataError, DesignError
from proteonb.numerics import Array, Codes, Mask, summaries
from proteonb.numerics.robust import robust_line

# What each letter does to the runs. E to H then also centre the peptide ratios on their median.
SCHEMES = dict(zip("ABCDEFGH", [None, "median", "rlr", "quantile"] * 2, strict=True))
REGRESSION = "regression"
PROTEIN_METHODS = {"weighted": "log2_ratio", "intensity": "log2_ratio_intensity"}
_MIN_TO_NORMALIZE = 10


@dataclass(frozen=True, eq=False)
class Ratios:
    """The ratios of one contrast.

    Attributes
    ----------
    contrast, normalize
        As given to `ratios`.
    peptides
        A row per ion: its areas in the ``numerator`` and ``denominator``, their ``mean_log2``, the
        ``log2_ratio_raw`` and the normalized ``log2_ratio``, its ``protein``, and whether it is ``unique``.
    proteins
        A row per protein: the weighted ``log2_ratio``, the intensity-based ``log2_ratio_intensity``, the
        ``n_ions`` and ``n_peptides`` (distinct sequences) that they rest on, the summed areas of each side,
        and the ``abundance``, which is their total.

    Examples
    --------
    >>> import proteonb as pn
    >>> found = pn.xic.ratios(pn.datasets.simulate_ions(n_ions=600).dataset)
    >>> found.contrast, len(found.proteins)
    (('B', 'A'), 100)
    """

    contrast: tuple[str, str]
    normalize: str | None
    peptides: pd.DataFrame
    proteins: pd.DataFrame

    def __repr__(self) -> str:
        ions, proteins = (int(table["log2_ratio"].count()) for table in (self.peptides, self.proteins))
        note = " (simulated)" if self.proteins.attrs.get("simulated") else ""
        return (
            f"<Ratios {self.contrast[0]!r} / {self.contrast[1]!r}{note}: "
            f"{ions:,} of {counted(len(self.peptides), 'ion')}, {proteins:,} of "
            f"{counted(len(self.proteins), 'protein')}>"
        )


def ratios(
    ions: Dataset, contrast: Sequence[str] | None = None, *, normalize: str | None = REGRESSION
) -> Ratios:
    """Compute peptide ratios, normalize them, and combine each protein's unique ones.

    A group's area is the mean over its runs that measured the ion. A protein's ratio is the mean of its
    peptides' log2 ratios, weighted by the square root of the smaller area. The intensity-based ratio divides
    each side's summed areas by its number of peptides. These are estimates without a test; for p-values,
    use ``pn.Workflow(rollup="maxlfq")``.

    Parameters
    ----------
    ions
        A Dataset of ions, whose raw layer is used. Without a ``unique`` annotation, every ion counts for the
        protein group that it names.
    contrast
        The numerator and the denominator, each a group or a run; by default the second over the first.
    normalize
        ``"regression"`` removes a robust line of ratio against abundance; None does nothing. ``"A"`` to
        ``"D"`` instead normalize the runs: not at all, by median, by linear regression, by quantiles. ``"E"``
        to ``"H"`` repeat those and then centre the ratios. All but None and ``"A"`` assume that most
        peptides do not change.

    Examples
    --------
    >>> import pandas as pd, proteonb as pn
    >>> areas = pd.DataFrame({"a": [900.0, 100.0], "b": [1800.0, 6400.0]})
    >>> ions = pn.Dataset.from_frame(areas, level="ion", features=pd.DataFrame({"protein": ["P1", "P1"]}))
    >>> float(pn.xic.ratios(ions, ("b", "a"), normalize=None).proteins.loc["P1", "log2_ratio"])
    2.25
    """
    areas = Areas(ions, normalize)
    found = areas.ratios(contrast)
    for caution in areas.cautions(found):
        warn(caution)
    return found


class Areas:
    """The ions' areas under one normalization, from which the ratios of any contrast follow."""

    def __init__(self, ions: Dataset, normalize: str | None) -> None:
        check_ions(ions, "Comparing peptide areas")
        check_choice("normalization", normalize, [REGRESSION, *SCHEMES, None])
        self.ions, self.normalize = ions, normalize
        self.raw = self.values = np.exp2(measured_log2(ions, "raw"))
        if method := SCHEMES.get(normalize or ""):
            logged = layers.drop_from(ions, "transformed")
            logged = pp.transform(logged, "log2") if logged.scale_of().is_linear else logged
            self.values = np.exp2(measured_log2(pp.normalize(logged, method)))
        features = layers.feature_table(ions)
        if "protein" not in features:
            raise DataError("The ions name no proteins. Add a 'protein' column to their annotations.")
        self.protein = features["protein"].astype(object).fillna("").to_numpy()
        self.unique = (self.protein != "") & (
            features["unique"].to_numpy(bool) if "unique" in features else True
        )
        self.owner, self.proteins = pd.factorize(np.where(self.unique, self.protein, None), sort=True)
        self.sequence = pd.factorize(features.get("sequence", features.index))[0]

    def ratios(self, contrast: Sequence[str] | None) -> Ratios:
        """Compare two groups or runs by name."""
        ions = self.ions
        contrast = default_contrast(ions, contrast)
        top, bottom = (runs_of(ions, name) for name in contrast)
        if np.intersect1d(top, bottom).size:
            raise DesignError(f"{contrast[0]!r} and {contrast[1]!r} share a run. Compare different runs.")
        peptides = self.peptide_table(top, bottom, f"{contrast[0]!r} and {contrast[1]!r}")
        return Ratios(contrast, self.normalize, peptides, labelled(self.protein_table(peptides), ions))

    def peptide_table(self, top: Codes, bottom: Codes, label: str) -> pd.DataFrame:
        """Compare two sets of columns, ion by ion."""
        q, p, raw_q, raw_p = (
            summaries.mean(values[:, side], axis=1)
            for values in (self.values, self.raw)
            for side in (top, bottom)
        )
        ratio, level = np.log2(q / p), (np.log2(q) + np.log2(p)) / 2
        shared = int(summaries.count(ratio))
        if shared < (_MIN_TO_NORMALIZE if self._is_normalized else 1):
            advice = (
                f"Normalizing needs {_MIN_TO_NORMALIZE}: pass normalize=None."
                if shared
                else "Compare others."
            )
            raise DataError(f"{label} have {counted(shared, 'quantified ion')} in common. {advice}")
        bias = np.zeros(len(ratio))
        if self.normalize == REGRESSION:
            intercept, slope = robust_line(level, ratio, "biweight")
            bias = intercept + slope * np.where(np.isnan(level), np.log2(np.fmax(q, p)), level)
        elif self.normalize in ("E", "F", "G", "H"):
            bias += summaries.median(ratio)
        table = {
            "protein": self.protein,
            "unique": self.unique,
            # The correction is shared between the sides, so that the areas agree with the ratio.
            "numerator": q / np.exp2(bias / 2),
            "denominator": p * np.exp2(bias / 2),
            "mean_log2": level,
            "log2_ratio_raw": np.log2(raw_q / raw_p),
            "log2_ratio": ratio - bias,
        }
        return pd.DataFrame(table, self.ions.ids.copy())

    def protein_table(self, peptides: pd.DataFrame) -> pd.DataFrame:
        """Combine the unique ions of each protein."""
        q, p, ratio = (peptides[column].to_numpy() for column in ("numerator", "denominator", "log2_ratio"))

        def total(values: Array | Mask) -> np.ndarray:
            return np.bincount(
                self.owner[self.unique], np.nan_to_num(values[self.unique]), len(self.proteins)
            )

        has_ratio = ~np.isnan(ratio)
        weight = np.sqrt(np.minimum(q, p))
        first_of_sequence = (
            has_ratio & ~pd.Series(np.where(has_ratio, self.sequence, -2)).duplicated().to_numpy()
        )
        top, bottom = (np.where(total(side) > 0, total(side), np.nan) for side in (q, p))
        table = {
            "log2_ratio": summaries.divide(total(weight * ratio), total(weight)),
            "log2_ratio_intensity": np.log2(top / total(~np.isnan(q)) / (bottom / total(~np.isnan(p)))),
            "n_ions": total(has_ratio).astype(int),
            "n_peptides": total(first_of_sequence).astype(int),
            "numerator": top,
            "denominator": bottom,
            "abundance": np.where(np.isnan(top) | np.isnan(bottom), np.fmax(top, bottom), top + bottom),
        }
        return pd.DataFrame(table, pd.Index(self.proteins, dtype=object, name="protein"))

    @property
    def _is_normalized(self) -> bool:
        return self.normalize not in (None, "A")

    def cautions(self, found: Ratios) -> tuple[str, ...]:
        """Say whether normalizing has erased the ratio of a protein that dominates the ions."""
        has_ratio = found.peptides["log2_ratio"].notna().to_numpy()
        counts = pd.Series(self.protein[has_ratio & self.unique]).value_counts()
        if not self._is_normalized or counts.empty or 2 * counts.iloc[0] <= has_ratio.sum():
            return ()
        return (
            f"Most ions belong to {counts.index[0]!r}, so normalizing takes that protein's ratio to 1, "
            "whatever it truly is. Pass normalize=None to keep it.",
        )


def default_contrast(ions: Dataset, contrast: Sequence[str] | None) -> tuple[str, str]:
    """Check a contrast, or choose the second group or run over the first."""
    if contrast is None:
        contrast = (ions.groups if len(ions.groups) > 1 else tuple(ions.sample_names))[1::-1]
    if isinstance(contrast, str) or len(contrast) != 2:
        raise DesignError(f"The contrast must name two groups or runs, as in ('B', 'A'), not {contrast!r}.")
    for name in contrast:
        check_choice("group or run", str(name), [*ions.groups, *ions.sample_names], DesignError)
    return str(contrast[0]), str(contrast[1])


def runs_of(ions: Dataset, name: str) -> Codes:
    """Find the columns of a group, or else of a run."""
    if name in ions.groups:
        return np.flatnonzero(ions.group_codes("This contrast") == ions.groups.index(name))
    return ions.sample_names.get_indexer([name])
