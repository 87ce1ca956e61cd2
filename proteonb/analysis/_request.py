"""What the user asked for. Each option of the analysis is declared here, and nowhere else.

`pn.analyze`, `pn.report.render`, the commands, job files, the report's notebook, the Explorer and its saved
files all read these declarations.
"""

# ruff: noqa: RUF009
from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypeVar

from proteonb.errors import MethodError

if TYPE_CHECKING:
    from proteonb._core.files import PathLike
    from proteonb.annotations._load import AnnotationsLike
    from proteonb.dataset import Dataset
    from proteonb.design._contrasts import Contrasts
    from proteonb.tl._hits import HitRule, Tier
    from proteonb.workflow import Workflow

    WorkflowLike: TypeAlias = Workflow | Mapping[str, object] | PathLike

Route = Literal["analysis", "stated"]
_Function = TypeVar("_Function", bound=Callable[..., object])


@dataclass(frozen=True)
class Option:
    """How the routes offer one field of a Request.

    Attributes
    ----------
    help
        What it does, for docstrings and ``--help``.
    kind
        ``list`` is one name or several, and ``dict`` gives names a word each. With None, each route spells
        the option in its own way.
    flag, metavar
        Its spelling on the command line. The flag is by default the field's name.
    only
        The one route that takes it: a planned analysis, or a stated workflow.
    label
        If set, the Explorer offers a control with this label.
    takes_loaded
        Whether a list may also hold objects that were loaded already, which stay as they are.
    """

    help: str
    kind: type | None = str
    metavar: str | None = None
    flag: str = ""
    only: Route | None = None
    choices: tuple[str, ...] | None = None
    minimum: float | None = None
    maximum: float | None = None
    label: str = ""
    takes_loaded: bool = False


def _declare(default: object, option: Option) -> Any:
    return field(default=default, metadata={"option": option})


@dataclass(frozen=True)
class Request:
    """The user's choices, whichever route they came by. None leaves a choice to the plan.

    A request that is not `planned` states its workflow: nothing is decided for it, and it has one tier.
    """

    contrast: Contrasts = _declare(
        None,
        Option("As in `proteonb.tl.differential`. By default each group is compared with the control.", None),
    )
    design: str | None = _declare(
        None, Option("The model, such as '~ group + batch + (1|patient)'.", metavar="FORMULA")
    )
    roles: Mapping[str, str] | None = _declare(
        None,
        Option(
            "What some columns of the sheet are: sample, group, factor, time, subject, replicate, batch, "
            "covariate or ignore. The others are guessed.",
            dict,
            "COLUMN=ROLE",
            "role",
            only="analysis",
        ),
    )
    experiment: str | None = _declare(
        None,
        Option(
            "Whether the study is a pull-down. By default the data decide.",
            only="analysis",
            choices=("proteome", "pull-down"),
            label="Experiment",
        ),
    )
    order: Sequence[str] | None = _declare(
        None,
        Option(
            "The levels of a time or dose in their order, where their names do not show it.",
            list,
            "LEVEL",
            only="analysis",
            label="Order of the levels",
        ),
    )
    covariates: Sequence[str] | None = _declare(
        None, Option("Columns of the sheet to adjust for.", list, "COLUMN", "covariate", only="stated")
    )
    workflow: WorkflowLike | None = _declare(
        None,
        Option(
            "A Workflow in place of the one chosen; or some settings, as in {'normalize': 'median'}.", None
        ),
    )
    control: str | None = _declare(
        None, Option("The group that the others are compared with.", metavar="GROUP", only="analysis")
    )
    exclude: Sequence[str] | None = _declare(
        None,
        Option(
            "Samples or groups to leave out, besides blanks and pools. In Python, [] keeps even those.",
            list,
            "NAME",
            only="analysis",
        ),
    )
    keep: Sequence[str] | None = _declare(
        None,
        Option(
            "Groups or samples that are part of the study although they look like blanks or pools.",
            list,
            "NAME",
            only="analysis",
        ),
    )
    term: str | None = _declare(
        None,
        Option("A term of the design to test in place of a contrast, such as group:time.", metavar="TERM"),
    )
    by: str | None = _declare(
        None, Option("A column of the sheet, within whose levels the contrast is tested.", metavar="COLUMN")
    )
    rank: bool = _declare(
        False,
        Option("Rank other workflows on the first contrast, and take one that is clearly better.", bool),
    )
    proteins: Dataset | None = _declare(
        None,
        Option(
            "For sites: the proteome of the same groups. A site must then change beyond its protein.",
            None,
            only="analysis",
        ),
    )
    min_peptides: int | None = _declare(
        None,
        Option(
            "Leave out the proteins with fewer distinct peptides, before any other step.",
            int,
            "N",
            minimum=1,
            label="Fewest peptides",
        ),
    )
    fdr: float = _declare(0.05, Option("The false discovery rate to accept.", float, minimum=0, maximum=1))
    tier: Tier = _declare(
        "ordinary",
        Option("The tier whose calls count as hits.", only="analysis", choices=("ordinary", "strict")),
    )
    min_log2fc: float = _declare(
        0.0, Option("The least estimated change of a hit, in log2 units: 1 is two-fold.", float, minimum=0)
    )
    annotations: AnnotationsLike | None = _declare(
        None,
        Option(
            "Test GO terms, pathways, complexes and kinases. Give human, mouse, rat, yeast or a taxon number "
            "to download them once; or local files; or in Python what pn.annotations.load gave.",
            list,
            "ORGANISM|FILE",
            takes_loaded=True,
        ),
    )
    planned: bool = True
    # Python takes 1 and 1.0 for equal, but a filter of 1 is a count and one of 1.0 a share.
    _filter: str = field(default="", init=False, repr=False)

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            object.__setattr__(self, name, _checked(name, option, getattr(self, name)))
        if isinstance(self.workflow, Mapping):
            object.__setattr__(self, "_filter", repr(self.workflow.get("min_observed")))

    @classmethod
    def from_mapping(cls, options: Mapping[str, Any], *, planned: bool = True) -> Request:
        """Take the options from among other keys. None stands for the default."""
        return cls(planned=planned, **{name: options[name] for name in OPTIONS if name in options})

    def to_mapping(self) -> dict[str, object]:
        """Give the options that differ from their defaults, with a workflow as its settings."""
        from proteonb.workflow import stated_settings

        stated = {name: getattr(self, name) for name in OPTIONS}
        stated["workflow"] = stated_settings(self.workflow or {}) or None
        return {name: value for name, value in stated.items() if not _is_default(name, value)}

    def misplaced(self) -> list[str]:
        """Name the options that were given although this route does not take them."""
        taken = options_of("analysis" if self.planned else "stated")
        return [name for name in OPTIONS if name not in taken and not _is_default(name, getattr(self, name))]

    @property
    def hit_rule(self) -> HitRule:
        from proteonb.tl._hits import HitRule

        return HitRule(self.fdr, self.min_log2fc, self.tier)

    def with_hit_rule(self, rule: HitRule) -> Request:
        return replace(self, fdr=rule.fdr, min_log2fc=rule.min_log2fc, tier=rule.tier)


OPTIONS: dict[str, Option] = {each.name: each.metadata["option"] for each in fields(Request) if each.metadata}
DEFAULTS: dict[str, object] = {each.name: each.default for each in fields(Request) if each.metadata}


def options_of(route: Route) -> dict[str, Option]:
    """Give the options that a route takes."""
    return {name: option for name, option in OPTIONS.items() if option.only in (None, route)}


def _is_default(name: str, value: object) -> bool:
    return value is None or (DEFAULTS[name] is not None and value == DEFAULTS[name])


def _checked(name: str, option: Option, value: Any) -> object:
    """Bring a value to its one form. A group called 1 or a sample called 7 becomes text."""
    if value is None or option.kind is None:
        return DEFAULTS[name] if value is None else value
    import pandas as pd

    from proteonb._core.parameters import Parameter
    from proteonb._core.sheet import as_label

    if option.kind is bool:
        return bool(value)
    if option.kind is list:
        items = value if pd.api.types.is_list_like(value) else [value]
        return [each if option.takes_loaded and is_dataclass(each) else as_label(each) for each in items]
    if option.kind is dict:
        if not isinstance(value, Mapping):
            raise MethodError(f"{name} must map each name to a word, not {value!r}.")
        return {as_label(key): as_label(word) for key, word in value.items()}
    if option.kind is str and pd.api.types.is_scalar(value):
        value = as_label(value)
    return Parameter("", option.kind, option.minimum, option.maximum, option.choices).check(value, name)


def with_options(route: Route | None = None) -> Callable[[_Function], _Function]:
    """Show a function's ``**options`` as the keywords of a Request, in its signature and its docstring."""

    def decorate(function: _Function) -> _Function:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        offered = options_of(route) if route else OPTIONS
        names = [name for name in offered if name not in signature.parameters]
        keywords = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=DEFAULTS[name]) for name in names
        ]
        function.__signature__ = signature.replace(parameters=[*own, *keywords])  # type: ignore[attr-defined]
        entries = (
            f"{name}\n{textwrap.indent(textwrap.fill(OPTIONS[name].help, 100), '    ')}" for name in names
        )
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("**options", "\n".join(entries))
        return function

    return decorate


def refuse_unknown(function: str, options: Mapping[str, object], known: Mapping[str, Option]) -> None:
    """Raise what Python raises for a keyword that a function lacks."""
    if unknown := [name for name in options if name not in known]:
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
