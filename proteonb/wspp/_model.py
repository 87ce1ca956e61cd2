"""The weighted spectrum, peptide and protein model (Navarro et al. 2014) and its calibration."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import optimize, special

from proteonb.errors import DataError
from proteonb.numerics import Array, Codes, Mask
from proteonb.numerics.fdr import benjamini_hochberg
from proteonb.wspp._windows import WINDOW, running_median

# The median of a squared standard normal value.
KAPPA = float(special.ndtri(0.75) ** 2)
MIN_SPECTRA = 2 * WINDOW
MAX_ROUNDS = 50
TINY_VARIANCE = 1e-12
_TOLERANCE = 1e-4
_UNDAMPED_ROUNDS = 8
_LOG_RATIOS = np.r_[-np.inf, np.arange(-24.0, 25.0), np.inf]


@dataclass(frozen=True)
class Parameters:
    """The model's five numbers."""

    k: float
    var_spectrum: float
    var_peptide: float
    var_protein: float
    proline_factor: float


@dataclass(frozen=True)
class Grouping:
    """Children and their parents, which are numbered from zero without gaps."""

    parent: Codes
    exact: bool

    @cached_property
    def sizes(self) -> Codes:
        """Each parent's number of children."""
        return np.bincount(self.parent)

    @cached_property
    def with_siblings(self) -> Mask:
        """The children that can be compared with their parent."""
        return self.sizes[self.parent] > 1

    def only(self, children: Mask | Codes) -> Grouping:
        """Keep some children, and number their parents afresh."""
        return Grouping(np.unique(self.parent[children], return_inverse=True)[1], self.exact)

    def integrate(self, x: Array, variance: Array) -> Integrated:
        """Average the children, each weighted by the inverse of its variance."""
        weight = 1 / np.where(variance > 0, variance, TINY_VARIANCE)
        precision = np.bincount(self.parent, weight).astype(float, copy=False)
        return Integrated(self, x, weight, np.bincount(self.parent, weight * x) / precision, precision)


@dataclass(frozen=True)
class Integrated:
    """The children's values and weights, and the parents' means and precisions."""

    level: Grouping
    x: Array
    weight: Array
    mean: Array
    precision: Array

    @cached_property
    def deviation(self) -> Array:
        """Each child's distance from its parent, enlarged for its own pull. NaN for an only child."""
        parent = self.level.parent
        rest = 1 - (
            self.weight / self.precision[parent] if self.level.exact else 1 / self.level.sizes[parent]
        )
        return (self.x - self.mean[parent]) / np.sqrt(np.where(rest > 1e-14, rest, np.nan))

    @property
    def z(self) -> Array:
        """The standardized deviations."""
        return self.deviation * np.sqrt(self.weight)


@dataclass(frozen=True)
class Tree:
    """Spectra with their fitting weights, in peptides with their numbers of prolines, in proteins."""

    v: Array
    peptide: Codes
    protein_of_peptide: Codes
    prolines: Array
    exact: bool

    @cached_property
    def levels(self) -> tuple[Grouping, Grouping, Grouping]:
        """Spectra in peptides, peptides in proteins, and proteins in the experiment."""
        whole = np.zeros(self.protein_of_peptide.max() + 1, dtype=np.intp)
        return (
            Grouping(self.peptide, self.exact),
            Grouping(self.protein_of_peptide, self.exact),
            Grouping(whole, self.exact),
        )

    @cached_property
    def by_protein(self) -> bool:
        """Whether too few peptides have several spectra to calibrate on."""
        return bool(self.levels[0].with_siblings.sum() < MIN_SPECTRA)

    @cached_property
    def calibration(self) -> tuple[Codes, Grouping]:
        """The spectra to calibrate on, by rising weight, and their parents."""
        level = (
            Grouping(self.protein_of_peptide[self.peptide], self.exact) if self.by_protein else self.levels[0]
        )
        rows = np.flatnonzero(level.with_siblings)
        rows = rows[np.argsort(self.v[rows], kind="stable")]
        return rows, level.only(rows)

    @cached_property
    def window_weights(self) -> Array:
        """The median fitting weight of each window."""
        return running_median(self.v[self.calibration[0]])

    def deviations(self, x: Array, k: float, var_spectrum: float, proline_factor: float) -> Array:
        """Give the deviations of the calibration's spectra."""
        rows, level = self.calibration
        values = x[rows] - proline_factor * self.prolines[self.peptide[rows]] if self.by_protein else x[rows]
        return level.integrate(values, k / self.v[rows] + var_spectrum).deviation

    def integrate(self, x: Array, model: Parameters) -> tuple[Integrated, Integrated, Integrated]:
        """Carry the spectra up to the grand mean."""
        spectra = self.levels[0].integrate(x, model.k / self.v + model.var_spectrum)
        peptides = self.levels[1].integrate(
            spectra.mean - model.proline_factor * self.prolines, 1 / spectra.precision + model.var_peptide
        )
        proteins = self.levels[2].integrate(peptides.mean, 1 / peptides.precision + model.var_protein)
        return spectra, peptides, proteins

    def draw(self, model: Parameters, rng: np.random.Generator) -> Array:
        """Simulate the spectra of a null experiment."""
        proteins = rng.normal(0, np.sqrt(model.var_protein), len(self.levels[2].parent))
        peptides = rng.normal(model.proline_factor * self.prolines, np.sqrt(model.var_peptide))
        means = (proteins[self.protein_of_peptide] + peptides)[self.peptide]
        return rng.normal(means, np.sqrt(model.k / self.v + model.var_spectrum))


def robust_variance(deviations: Array) -> float:
    """Give the variance of normal values with the same median square. NaN without any value."""
    squares = deviations[~np.isnan(deviations)] ** 2
    return float(np.median(squares)) / KAPPA if squares.size else np.nan


def window_variances(deviations: Array) -> Array:
    """Give the robust variance of each window."""
    return running_median(np.nan_to_num(deviations) ** 2) / KAPPA


def significance(z: Array) -> tuple[Array, Array]:
    """Give two-sided p-values, and the FDR as P·N/O."""
    p_values = special.erfc(np.abs(z) / np.sqrt(2))
    return p_values, benjamini_hochberg(p_values, monotone=False)


def estimate(tree: Tree, x: Array, fixed: Mapping[str, float]) -> tuple[Parameters, bool]:
    """Estimate the parameters that are not fixed, and tell whether every iteration converged."""
    calibrates = not {"k", "var_spectrum"} <= set(fixed)
    if calibrates and tree.by_protein:
        fixed = {"var_peptide": 0.0, **fixed}
    start = {"k": 0.01 * float(np.median(tree.v)), "var_spectrum": 0.01, "var_peptide": 0.0}
    model = Parameters(**{**start, "var_protein": 0.0, "proline_factor": 0.0, **fixed})
    spectra = tree.levels[0].integrate(x, model.k / tree.v + model.var_spectrum)
    calibrated = True
    for turn in range(MAX_ROUNDS):
        last = model
        # The proline factor cancels within a peptide, but not within a protein.
        if calibrates and turn == 0 and not tree.by_protein:
            model, calibrated = _calibrate(tree, x, model, fixed)
            spectra = tree.levels[0].integrate(x, model.k / tree.v + model.var_spectrum)
        if "proline_factor" not in fixed:
            model = replace(model, proline_factor=_proline_factor(tree, spectra, model.var_peptide))
        if calibrates and tree.by_protein:
            model, calibrated = _calibrate(tree, x, model, fixed)
            spectra = tree.levels[0].integrate(x, model.k / tree.v + model.var_spectrum)
        corrected = spectra.mean - model.proline_factor * tree.prolines
        if "var_peptide" not in fixed:
            model = replace(model, var_peptide=_variance(tree.levels[1], corrected, 1 / spectra.precision))
        settled = "proline_factor" in fixed or (
            turn > 0 and abs(model.proline_factor - last.proline_factor) < 1e-6
        )
        if settled:
            break
    if "var_protein" not in fixed:
        peptides = tree.levels[1].integrate(corrected, 1 / spectra.precision + model.var_peptide)
        model = replace(model, var_protein=_variance(tree.levels[2], peptides.mean, 1 / peptides.precision))
    return model, calibrated and settled


def _variance(level: Grouping, x: Array, known: Array) -> float:
    """Find the variance to add to the known one, so that the robust variance of z is 1."""
    rows = level.with_siblings
    if not rows.any():
        return 0.0
    level, x, known = level.only(rows), x[rows], known[rows]

    def excess(added: float) -> float:
        return robust_variance(level.integrate(x, known + added).z) - 1

    if not excess(0) > 0:
        return 0.0
    low, high = 0.0, 0.01
    while excess(high) > 0:
        low, high = high, high * 4
    return float(optimize.brentq(excess, low, high, xtol=1e-15, rtol=1e-12))


def _proline_factor(tree: Tree, spectra: Integrated, var_peptide: float) -> float:
    counts = tree.levels[1].integrate(tree.prolines, 1 / spectra.precision + var_peptide)
    centred = tree.prolines - counts.mean[tree.protein_of_peptide]
    if np.abs(centred).max() < 1e-9:
        raise DataError(
            "No protein has peptides with different numbers of prolines, so the proline factor cannot be "
            "estimated. Give the peptides' sequences, or set proline_factor=0."
        )
    levers = counts.weight * centred
    return float(np.sum(levers * spectra.mean) / np.sum(levers * centred))


def _calibrate(
    tree: Tree, x: Array, model: Parameters, fixed: Mapping[str, float]
) -> tuple[Parameters, bool]:
    """Fit k and the spectrum variance to the local variances, which in turn depend on them."""
    if (eligible := len(tree.calibration[0])) < MIN_SPECTRA:
        raise DataError(
            f"Only {eligible:,} spectra share their protein with another, and the calibration needs "
            f"{MIN_SPECTRA}. Give more spectra, or set k= and var_spectrum= from a larger experiment on the "
            "same instrument."
        )
    v, k, variance = tree.window_weights, model.k, model.var_spectrum
    if fixed.get("k") == 0 or v[0] == v[-1]:
        total = robust_variance(tree.deviations(x, 0, 1, model.proline_factor))
        _check_scatter(np.array([total]))
        if "var_spectrum" in fixed:
            return replace(model, k=max(total - variance, 0) * v[0]), True
        k = fixed.get("k", 0.0)
        return replace(model, k=k, var_spectrum=max(total - k / v[0], 0)), True
    ends = v[[0, -1]]
    for turn in range(MAX_ROUNDS):
        local = window_variances(tree.deviations(x, k, variance, model.proline_factor))
        usable = _check_scatter(local)
        new = _fit_curve(v[usable], 1 / local[usable], fixed.get("k"), fixed.get("var_spectrum"))
        before = k / ends + variance
        # Medians can trap the iteration in a small cycle, which shrinking steps leave.
        step = 1 if turn < _UNDAMPED_ROUNDS else 0.5
        k, variance = k + step * (new[0] - k), variance + step * (new[1] - variance)
        if np.all(np.abs(k / ends + variance - before) <= _TOLERANCE * before):
            return replace(model, k=k, var_spectrum=variance), True
    return replace(model, k=k, var_spectrum=variance), False


def _check_scatter(variances: Array) -> Mask:
    usable = variances > TINY_VARIANCE
    if usable.mean() <= 0.5:
        raise DataError(
            "Most spectra have exactly the ratio of their peptide, so their error cannot be measured. Remove "
            "repeated rows, and give each spectrum its own ratio."
        )
    return usable


def _fit_curve(v: Array, precision: Array, k: float | None, variance: float | None) -> tuple[float, float]:
    """Fit 1/(k/v + variance) by least squares, with both at least zero and at most one given.

    The curve's height follows from its shape, which is one number: the log ratio of the two terms.
    """
    unit = float(v[len(v) // 2])

    def solver(inverse: Array, target: Array) -> Callable[[float], tuple[float, float, float]]:
        def solve(log_ratio: float) -> tuple[float, float, float]:
            falling, flat = special.expit(-log_ratio), special.expit(log_ratio)
            shape = 1 / (falling * inverse + flat)
            if k or variance:
                height = falling * unit / k if k else flat / (variance or 1)
            else:
                height = np.einsum("i,i", shape, target) / np.einsum("i,i", shape, shape)
            if height == 0:
                return np.inf, np.nan, np.nan
            errors = height * shape - target
            return np.einsum("i,i", errors, errors), falling * unit / height, flat / height

        return solve

    solve, stride = solver(unit / v, precision), max(1, len(v) // 2000)
    if variance == 0:
        return float(solve(-np.inf)[1]), 0.0
    # The windows overlap, so a sample of them finds the right valley. It includes the strongest.
    rough = solver(unit / v[::-stride], precision[::-stride])
    start = np.clip(min(_LOG_RATIOS, key=lambda at: rough(at)[0]), -24, 24)
    found = optimize.minimize_scalar(
        lambda at: solve(at)[0], bounds=(start - 2, start + 2), method="bounded", options={"xatol": 1e-6}
    )
    _, fitted_k, fitted_variance = min(map(solve, (-np.inf, np.inf, found.x)), key=lambda fit: fit[0])
    return float(k or fitted_k), float(variance or fitted_variance)
