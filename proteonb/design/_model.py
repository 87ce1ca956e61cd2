"""From a formula and the sample sheet to a model matrix."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import linalg

from proteonb._core import layers
from proteonb._core.messages import check_choice, counted, listing
from proteonb._core.sheet import GROUP_HEADER, as_label
from proteonb.dataset import Dataset
from proteonb.design._confounding import columns_of, fittable_terms, is_deficient, refuse_confounding
from proteonb.design._formula import GRAMMAR, Formula, parse_formula, quoted, spell_formula
from proteonb.design._variables import Coded, code_variable, filled_labels
from proteonb.errors import DesignError
from proteonb.numerics import Array, Codes

if TYPE_CHECKING:
    from formulaic import ModelSpec

# Values to give every sample, by placeholder: a category, or a number on the coded scale.
Setting = Mapping[str, str | float]


@dataclass(frozen=True)
class Coding:
    """How the sheet's columns became the model matrix. It can give the matrix for other values of them.

    `frame` has the placeholders that formulaic sees: one for each variable, and several for a spline.
    If some combinations of levels have no samples, the model has only the columns `kept` of the full matrix.
    `unknown` then spans the combinations of all its coefficients that the samples say nothing of.
    """

    spec: ModelSpec
    frame: pd.DataFrame
    variables: Mapping[str, Coded]
    placeholders: Mapping[str, list[str]]
    factors: Mapping[str, tuple[str, ...]]
    kept: Codes | None = None
    unknown: Array | None = None

    def _rows(self, settings: Sequence[Setting]) -> Array:
        """Give the full matrix as if every sample had each setting: settings × samples × coefficients."""
        size = len(self.frame)
        stacked = self.frame.iloc[np.tile(np.arange(size), len(settings))].reset_index(drop=True)
        for name in settings[0]:
            values = np.repeat([setting[name] for setting in settings], size)
            is_category = stacked[name].dtype == "category"
            stacked[name] = pd.Categorical(values, stacked[name].cat.categories) if is_category else values
        return np.asarray(self.spec.get_model_matrix(stacked), dtype=float).reshape(len(settings), size, -1)

    def contrasts(self, weights: Array, settings: Sequence[Setting]) -> Array:
        """Turn contrasts × settings into contrasts × coefficients, averaged over the samples' other values.

        The average leaves out the levels at which a needed cell is empty. A contrast that no level allows is
        dropped, so no row may be left.
        """
        rows = self._rows(settings)
        if self.unknown is None:
            return weights @ rows.mean(axis=1)
        by_sample = np.einsum("cs,snp->cnp", weights, rows)
        is_known = np.abs(by_sample @ self.unknown).max(axis=2) < 1e-8
        means = [
            each[known if known.any() else ~known].mean(axis=0)
            for each, known in zip(by_sample, is_known, strict=True)
        ]
        contrasts = np.array(means)
        if not is_known.any(
            axis=1
        ).all():  # Several that need an empty cell may still have a known difference.
            contrasts = linalg.null_space((contrasts @ self.unknown).T.round(8)).T @ contrasts
        return contrasts[:, self.kept]

    def setting(self, levels: Mapping[str, str]) -> Setting:
        """Give some categorical columns a level each."""
        return {self.placeholders[column][0]: level for column, level in levels.items()}

    def group_settings(self, at: Mapping[str, str] | None = None) -> list[Setting]:
        """Give a setting for each group, with some columns held `at` a level."""
        groups = self.frame[self.placeholders["group"][0]].cat.categories
        return [self.setting({**(at or {}), "group": group}) for group in groups]

    def effects(self, term: str, baselines: Mapping[str, str]) -> Array:
        """Give a term's contrasts × coefficients, averaged over the variables that it interacts with.

        One variable's effects are its steps from a baseline. An interaction's are differences of those.
        """
        starts, steps = zip(*(self._steps(column, baselines) for column in self.factors[term]), strict=True)
        corners = list(product((False, True), repeat=len(steps)))
        settings = [
            {
                name: value
                for moved, start, step in zip(corner, starts, chosen, strict=True)
                for name, value in (step if moved else start).items()
            }
            for chosen in product(*steps)
            for corner in corners
        ]
        signs = np.array([(-1.0) ** corner.count(False) for corner in corners])
        return self.contrasts(np.kron(np.eye(len(settings) // len(corners)), signs), settings)

    def levels_from(self, column: str, baselines: Mapping[str, str]) -> list[str]:
        """List a categorical column's levels, with its baseline first."""
        levels = self.frame[self.placeholders[column][0]].cat.categories
        return sorted(levels, key=lambda level: level != baselines.get(column))

    def _steps(self, column: str, baselines: Mapping[str, str]) -> tuple[Setting, list[Setting]]:
        coded, names = self.variables[column], self.placeholders[column]
        if coded.categories is not None:
            first, *others = self.levels_from(column, baselines)
            return {names[0]: first}, [{names[0]: level} for level in others]
        zero = dict.fromkeys(names, 0.0)
        return zero, [{**zero, name: 1 / coded.unit} for name in names]


@dataclass(frozen=True)
class Model:
    """A linear model of the samples.

    Attributes
    ----------
    matrix
        Samples × coefficients.
    group_means
        Groups × coefficients: each group's mean over the study's mix of covariates. It has no rows if the
        group is not a term. If some cells are empty, it is the mean over each group's own samples.
    covariates
        The fixed terms other than the group.
    columns
        Each term's columns of the matrix. The intercept is the term without a name.
    random
        For each random intercept, each sample's level as a number from 0.
    formula, by
        The arguments that build this model again.
    """

    matrix: Array
    group_means: Array
    covariates: tuple[str, ...] = ()
    summary: str = ""
    cautions: tuple[str, ...] = ()
    columns: Mapping[str, list[int]] = field(default_factory=dict)
    random: Mapping[str, Codes] = field(default_factory=dict)
    coding: Coding | None = None
    formula: str = "~ group"
    by: str | None = None

    @property
    def variables(self) -> tuple[str, ...]:
        """The columns of the sheet in its fixed terms."""
        return tuple(self.coding.variables) if self.coding else ("group",)

    @property
    def blocks(self) -> dict[str, Codes]:
        """Each sample's level in every categorical covariate."""
        variables = self.coding.variables if self.coding else {}
        return {
            name: coded.categories.codes.astype(np.intp)
            for name, coded in variables.items()
            if name != "group" and coded.categories is not None
        }


def build_model(
    ds: Dataset,
    design: str | None = None,
    covariates: Sequence[str] | str | None = None,
    *,
    by: str | None = None,
    needs_group: bool = True,
) -> Model:
    """Model the groups and any covariates, given as a formula or as a list of the sheet's columns.

    With `by`, each group gets its own mean in each level of that column.
    """
    names, sheet = _as_names(covariates), layers.sample_table(ds)
    if design is not None and names:
        raise DesignError(
            "Give either design= or covariates=, not both: the formula can name every covariate."
        )
    if needs_group or design is None:
        codes, identity = ds.group_codes("A test"), np.eye(len(ds.groups))
        if design is None and not names and by is None and needs_group:
            return Model(identity[codes], identity)
    formula = Formula.of_columns(["group", *names]) if design is None else formula_of(ds, design)
    if by is not None:
        formula = formula.crossed_with_group(by)
    for column in [*(variable.column for variable in formula.variables), *sum(formula.random, ())]:
        check_choice("column in the design:", column, sheet.columns, DesignError)
    matrix, columns, coding = _without_empty_cells(*_model_matrix(formula, _code_variables(ds, formula)))
    if needs_group and "group" not in columns and len(ds.groups) > 1:
        raise DesignError("The design must have 'group' as a term, as in '~ group + batch'.")
    random = {":".join(term): _random_levels(sheet, term) for term in formula.random}
    refuse_confounding(matrix, columns, lambda: _working_formula(matrix, columns, coding, formula))
    for term, levels in random.items():
        if reason := _why_not_random(levels, matrix):
            working = _working_formula(matrix, columns, coding, formula, without=term)
            raise DesignError(f"The random term for {term!r} cannot be fitted: {reason}. {working}")
    if "group" in columns and coding.variables["group"].categories is not None:
        if coding.unknown is None:
            means = coding.contrasts(np.eye(len(ds.groups)), coding.group_settings())
        else:
            means = np.array(
                [matrix[ds.group_codes() == code].mean(axis=0) for code in range(len(ds.groups))]
            )
    else:  # The mean of a single group is the mean of all samples.
        means = matrix.mean(axis=0, keepdims=True)[: int(len(ds.groups) == 1)]
    terms = tuple(term for term in columns if term not in ("", "group"))
    cautions = tuple(caution for coded in coding.variables.values() for caution in coded.cautions)
    spelt = spell_formula(map(quoted, ["group", *names])) if design is None else design
    summary = _describe(terms, coding, random)
    return Model(matrix, means, terms, summary, cautions, columns, random, coding, spelt, by)


def group_header(ds: Dataset) -> str:
    """Give the header that the groups have in the user's sheet."""
    return str(layers.state(ds).info.get(GROUP_HEADER) or "group")


def formula_of(ds: Dataset, design: str) -> Formula:
    """Parse a formula over a Dataset's sheet, in which the groups may go by their own header."""
    header = group_header(ds)
    return parse_formula(design, [*layers.sample_table(ds), header]).with_group_as(header)


def _as_names(covariates: Sequence[str] | str | None) -> list[str]:
    if covariates is None or isinstance(covariates, str):
        return [covariates] if covariates else []
    if not pd.api.types.is_list_like(covariates):
        raise DesignError(f"covariates= takes a list of the sample sheet's columns, not {covariates!r}.")
    return [as_label(name) for name in covariates]


def _code_variables(ds: Dataset, formula: Formula) -> dict[str, Coded]:
    sheet, coded = layers.sample_table(ds), {}
    for variable in formula.variables:
        if variable.column == "group" and variable.kind in ("", "C"):
            coded["group"] = Coded(pd.Categorical(sheet["group"].to_numpy(), ds.groups))
        else:
            coded[variable.column] = code_variable(sheet[variable.column], variable)
    return coded


def _model_matrix(
    formula: Formula, variables: dict[str, Coded]
) -> tuple[Array, dict[str, list[int]], Coding]:
    import formulaic

    data: dict[str, pd.Categorical | Array] = {}
    placeholders: dict[str, list[str]] = {}
    for place, (column, coded) in enumerate(variables.items()):
        parts = [coded.categories] if coded.numbers is None else list(coded.numbers.T)
        placeholders[column] = [f"v{place}_{number}" for number in range(len(parts))]
        data |= dict(zip(placeholders[column], parts, strict=True))
    if not data:
        raise DesignError(
            "The design must have 'group' or another column as a term, as in '~ group + batch'."
        )
    sums = [f"({' + '.join(names)})" for names in placeholders.values()]
    text = " ".join(sums[token] if isinstance(token, int) else token for token in formula.tokens)
    frame = pd.DataFrame(data)
    try:
        # The intercept is put back: without it, a numeric covariate could stand in for a group's mean.
        table = formulaic.model_matrix(formulaic.Formula(f"{text} + 1"), frame, context={}, output="numpy")
    except (formulaic.errors.FormulaicError, RecursionError) as error:
        raise DesignError(f"The design is not a complete formula. {GRAMMAR}") from error
    column_of = {name: column for column, names in placeholders.items() for name in names}
    columns: dict[str, list[int]] = {}
    factors: dict[str, tuple[str, ...]] = {}
    for term, indices in table.model_spec.term_indices.items():
        named = tuple(column_of[str(factor)] for factor in term.factors if str(factor) in column_of)
        factors[":".join(named)] = named
        columns.setdefault(":".join(named), []).extend(indices)
    return (
        np.array(table, dtype=float),
        columns,
        Coding(table.model_spec, frame, variables, placeholders, factors),
    )


def _without_empty_cells(
    matrix: Array, columns: dict[str, list[int]], coding: Coding
) -> tuple[Array, dict[str, list[int]], Coding]:
    """Drop an interaction's coefficients for the combinations of levels that have no samples."""
    crossing = [at for term, places in columns.items() if len(coding.factors[term]) > 1 for at in places]
    if not crossing or not is_deficient(matrix):
        return matrix, columns, coding
    kept = [at for at in range(matrix.shape[1]) if at not in crossing]
    for at in crossing:
        kept += [] if is_deficient(matrix[:, [*kept, at]]) else [at]
    kept.sort()
    left = {term: [kept.index(at) for at in places if at in kept] for term, places in columns.items()}
    return (
        matrix[:, kept],
        left,
        replace(coding, kept=np.array(kept), unknown=linalg.null_space(matrix, 1e-7)),
    )


def _random_levels(sheet: pd.DataFrame, term: tuple[str, ...]) -> Codes:
    labels = pd.DataFrame({column: filled_labels(sheet[column]) for column in term})
    return labels.groupby(list(labels), sort=False).ngroup().to_numpy(dtype=np.intp)


def _why_not_random(levels: Codes, matrix: Array) -> str:
    n_levels = levels.max() + 1
    if n_levels == len(levels):
        return "every sample has its own level, so it cannot be told from the noise"
    together = np.linalg.matrix_rank(np.hstack([matrix, np.eye(n_levels)[levels]]), rtol=1e-7)
    if together == matrix.shape[1]:
        return (
            "the fixed terms already give each of its levels its own mean, so there are no replicates of it"
        )
    if together == len(levels):
        return "with the fixed terms, it leaves nothing to estimate the noise from"
    return ""


def _working_formula(
    matrix: Array, columns: Mapping[str, list[int]], coding: Coding, formula: Formula, without: str = ""
) -> str:
    """Suggest the nearest formula that can be fitted. A factor within the groups becomes a random term."""
    kept = fittable_terms(matrix, columns)
    random = [":".join(map(quoted, term)) for term in formula.random if ":".join(term) != without]
    for term in columns:
        categories = coding.variables[term].categories if term in coding.variables else None
        if term in kept or categories is None or len(random) > 1:
            continue
        if not _why_not_random(categories.codes.astype(np.intp), columns_of(matrix, columns, kept)):
            random.append(quoted(term))
    forms = {"": "{0}", "C": "C({0})", "I": "I({0})", "spline": "spline({0}, {1})"}
    spelt = {
        each.column: forms[each.kind].format(quoted(each.column), each.spline_df)
        for each in formula.variables
    }
    fixed = [":".join(spelt[column] for column in coding.factors[term]) for term in kept if term]
    return f"This design would work: {spell_formula(fixed, dict.fromkeys(random))!r}." if fixed else ""


def _describe(terms: Sequence[str], coding: Coding, random: Mapping[str, Codes]) -> str:
    kinds = {name: coded.description for name, coded in coding.variables.items()}
    fixed = ", ".join(f"{term} ({kinds.get(term, 'an interaction')})" for term in terms)
    intercepts = " and ".join(
        f"{term} ({counted(levels.max() + 1, 'level')})" for term, levels in random.items()
    )
    sentences = [
        f"Adjusted for {fixed}." * bool(terms),
        f"Fitted a random intercept for {intercepts}." * bool(random),
    ]
    return " ".join(filter(None, sentences))


def find_term(model: Model, term: str, ds: Dataset) -> str:
    """Give the model's own name for a term, which a user may spell as in the formula and in any order."""
    factors = model.coding.factors if model.coding else {}
    if not isinstance(term, str):
        raise DesignError(f"term= takes one term of the design as text, such as 'group:time', not {term!r}.")
    parsed = formula_of(ds, term)
    is_single = all(isinstance(token, int) or token == ":" for token in parsed.tokens)
    wanted = {variable.column for variable in parsed.variables}
    for name, parts in factors.items():
        if name and is_single and set(parts) == wanted:
            return name
    raise DesignError(
        f"The design has no fixed term {term!r}. Its terms are {listing(filter(None, factors))}. Name one "
        "of them,",
        advice="or add the term to design=.",
        option="design",
    )
