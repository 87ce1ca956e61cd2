"""From a formula and the sample sheet to a model matrix.

A formula may come from a job file or a text box, so it is never run as Python. Its names are looked up in the
sheet here, and formulaic sees only placeholders and operators.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from proteonb._core.messages import check_choice, listing
from proteonb._core.sheet import as_label
from proteonb.dataset import Dataset
from proteonb.errors import DesignError
from proteonb.numerics import Array

_MAX_CROSSINGS = 6
_GRAMMAR = (
    "A design has column names joined by +, * or :, as in '~ group + batch + age'. Put an odd name in "
    "`backticks`, and write C(name) for categories or I(name) for a number."
)
# Whole numbers under these headers are names, not amounts.
_LABEL_HEADER = re.compile(
    r"(?<![a-z])(batch|plex|pair|block|subject|patient|donor|individual|participant|animal|mouse|litter|cage"
    r"|(bio)?rep(licate)?|site|cent(er|re)|cohort|plate|set|mixture|experiment|instrument|operator|id)s?(?![a-z])"
    r"(?![\W_]*(age|weight|size|order|time|count))"
)


@dataclass(frozen=True)
class Model:
    """A linear model of the samples.

    `group_means` has a row of coefficients' weights per group: its mean over the study's mix of covariates.
    `columns` gives each term's columns of the matrix; the intercept is the term without a name.
    """

    matrix: Array
    group_means: Array
    covariates: tuple[str, ...] = ()
    summary: str = ""
    cautions: tuple[str, ...] = ()
    columns: Mapping[str, list[int]] = field(default_factory=dict)


def build_model(
    ds: Dataset, design: str | None = None, covariates: Sequence[str] | str | None = None
) -> Model:
    """Model the groups and any covariates, given as a formula or as a list of the sheet's columns."""
    codes, identity = ds.group_codes("A test"), np.eye(len(ds.groups))
    names = _as_names(covariates)
    if design is None and not names:
        return Model(identity[codes], identity)
    if design is not None and names:
        raise DesignError(
            "Give either design= or covariates=, not both: the formula can name every covariate."
        )
    sheet = ds.samples
    if design is None:
        variables = dict.fromkeys(["group", *names], "")
        formula = " + ".join(f"v{number}" for number in range(len(variables)))
    else:
        formula, variables = _with_placeholders(design, list(sheet.columns))
    frame, cautions = pd.DataFrame(index=sheet.index), []
    for number, (name, kind) in enumerate(variables.items()):
        check_choice("column in the design:", name, sheet.columns, DesignError)
        if name == "group":
            frame[f"v{number}"] = pd.Categorical(codes)
            continue
        frame[f"v{number}"], caution = _variable(sheet[name], kind)
        cautions += caution
    return _assemble(formula, frame, dict(zip(frame.columns, variables, strict=True)), tuple(cautions))


def _as_names(covariates: Sequence[str] | str | None) -> list[str]:
    if covariates is None or isinstance(covariates, str):
        return [covariates] if covariates else []
    if not pd.api.types.is_list_like(covariates):
        raise DesignError(f"covariates= takes a list of the sample sheet's columns, not {covariates!r}.")
    return [as_label(name) for name in covariates]


def _with_placeholders(design: str, columns: list[str]) -> tuple[str, dict[str, str]]:
    """Rewrite a formula over v0, v1, …, and give the columns behind them with their declared kinds."""
    if not isinstance(design, str):
        raise DesignError(f"design= takes a formula, not {type(design).__name__}. {_GRAMMAR}")
    known = [re.escape(column) for column in sorted(columns, key=len, reverse=True) if column not in "01"]
    name = rf"`[^`]+`|(?:{'|'.join(known)})(?![\w.])|[^\W\d][\w.]*"
    token = re.compile(
        rf"\s*(?:(?P<kind>[CI])\(\s*(?P<inner>{name})\s*\)|(?P<name>{name})|(?P<sign>[-+:()]|\*(?!\*)|[01]\b))"
    )
    text, position = design.strip().removeprefix("~"), 0
    parts: list[str] = []
    variables: dict[str, str] = {}
    while position < len(text):
        found = token.match(text, position)
        if not found or (found["sign"] == "(" and parts and parts[-1][0] == "v"):
            raise DesignError(
                f"The design {design!r} cannot be read at {text[position:].strip()!r}. {_GRAMMAR}"
            )
        position = found.end()
        if found["sign"]:
            parts.append(found["sign"])
            continue
        column = found["inner"] or found["name"]
        column = column if column in columns else column.strip("`")
        variables[column] = found["kind"] or variables.get(column, "")
        parts.append(f"v{list(variables).index(column)}")
    if parts.count("*") + parts.count(":") > _MAX_CROSSINGS:
        raise DesignError(f"The design has more than {_MAX_CROSSINGS} interactions. Use fewer.")
    return " ".join(parts), variables


def _variable(column: pd.Series, kind: str) -> tuple[pd.Categorical | Array, list[str]]:
    """Read a column as categories or as a number, with a caution where that is in doubt."""
    name, labels = str(column.name), column.astype(object).map(as_label)
    blank = labels.str.casefold().isin(["", "na", "n/a", "nan", "inf", "-inf"])
    if blank.any():
        raise DesignError(
            f"The sample sheet gives no {name!r} for {listing(column.index[blank])}. Fill it in, leave those "
            f"samples out with ds.select, or take {name!r} out of the design."
        )
    if labels.nunique() == 1:
        raise DesignError(f"Every sample has {labels.iloc[0]!r} as its {name!r}. Take it out of the design.")
    numbers = pd.to_numeric(labels, errors="coerce").to_numpy(dtype=float)
    text = np.isnan(numbers)
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
    if kind == "C" or (not kind and _LABEL_HEADER.search(words) and (numbers[~text] % 1 == 0).all()):
        return pd.Categorical(labels), []
    if text.any():
        if kind == "I" or text.mean() < 0.5:
            raise DesignError(
                f"The column {name!r} should hold numbers, but has {listing(labels[text].unique())} for "
                f"{listing(column.index[text])}. Correct that, or write C({name}) for categories."
            )
        return pd.Categorical(labels), []
    levels, cautions = np.unique(numbers), []
    if (
        not kind
        and 2 < len(levels) <= len(numbers) / 2
        and levels[0] in (0, 1)
        and (np.diff(levels) == 1).all()
    ):
        cautions.append(
            f"{name!r} was fitted as a number, with one slope. If its values are labels, write C({name}) in "
            f"the design; I({name}) confirms a number."
        )
    return (numbers - numbers.mean()) / (numbers.std() or 1.0), cautions


def _assemble(formula: str, frame: pd.DataFrame, names: dict[str, str], cautions: tuple[str, ...]) -> Model:
    import formulaic

    try:
        # The intercept is put back: without it, a numeric covariate could stand in for a group's mean.
        terms = formulaic.Formula(f"{formula} + 1")
        table = formulaic.model_matrix(terms, frame, context={}, output="numpy")
    except (formulaic.errors.FormulaicError, RecursionError) as error:
        raise DesignError(f"The design is not a complete formula. {_GRAMMAR}") from error
    spec, matrix = table.model_spec, np.array(table, dtype=float)
    columns = {
        ":".join(names.get(str(factor), "") for factor in term.factors): list(indices)
        for term, indices in spec.term_indices.items()
    }
    if "group" not in columns:
        raise DesignError("The design must have 'group' as a term, as in '~ group + batch'.")
    refuse_confounding(matrix, columns)
    group = next(placeholder for placeholder, name in names.items() if name == "group")
    levels = frame[group].cat.categories
    alike = (frame.assign(**{group: pd.Categorical([level] * len(frame), levels)}) for level in levels)
    means = np.array([np.mean(np.asarray(spec.get_model_matrix(everyone)), axis=0) for everyone in alike])
    covariates = tuple(term for term in columns if term not in ("", "group"))
    kinds = {
        name: f"{len(frame[key].cat.categories)} categories" if frame[key].dtype == "category" else "a number"
        for key, name in names.items()
    }
    described = ", ".join(f"{term} ({kinds.get(term, 'an interaction')})" for term in covariates)
    summary = f"Adjusted for {described}." if covariates else ""
    return Model(matrix, means, covariates, summary, cautions, columns)


def refuse_confounding(matrix: Array, columns: dict[str, list[int]]) -> None:
    """Name the first term that earlier ones determine, and the fewest of them that do."""

    def deficient(terms: list[str]) -> bool:
        part = matrix[:, [index for term in terms for index in columns[term]]]
        return bool(np.linalg.matrix_rank(part, rtol=1e-7) < part.shape[1])

    if deficient(list(columns)):
        terms = list(columns)
        guilty = next(terms[:count] for count in range(1, len(terms) + 1) if deficient(terms[:count]))
        for term in guilty[1:-1]:
            if deficient(rest := [other for other in guilty if other != term]):
                guilty = rest
        last, others = guilty[-1], [term for term in guilty[:-1] if term]
        cause = f"is confounded with {listing(others)}" if others else "has a combination without samples"
        raise DesignError(
            f"In the design, {last!r} {cause}: these samples cannot tell their effects apart. Take a "
            "term out, or add samples in which they differ."
        )
    if matrix.shape[1] >= len(matrix):
        optional = listing(term for term in columns if term not in ("", "group"))
        raise DesignError(
            f"The design has as many coefficients as there are samples ({len(matrix)}), which leaves nothing "
            f"to estimate the noise from. Take out one of {optional}."
        )
