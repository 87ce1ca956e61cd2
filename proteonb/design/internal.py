"""What other proteonb packages may use of `design` besides its public names. Not for users."""

from proteonb.design._bystanders import BY_NAME, find_bystanders, marked_bystanders
from proteonb.design._check import Allowances, Check, by_urgency
from proteonb.design._checks import run_checks
from proteonb.design._checks_of_groups import UNEQUAL_VARIANCE
from proteonb.design._columns import is_nested, plex_columns, undeclared_plexes, whole_level_gaps
from proteonb.design._confounding import refuse_confounding
from proteonb.design._contrasts import (
    Contrasts,
    Pair,
    Question,
    group_questions,
    is_overall,
    pose,
    read_contrasts,
    resolve_contrasts,
)
from proteonb.design._design import Design, build_design, model_cautions
from proteonb.design._empty_cells import complete_sheet
from proteonb.design._formula import parse_formula, quoted
from proteonb.design._hints import control_among
from proteonb.design._kinds import holds_ratios
from proteonb.design._likeness import indicators
from proteonb.design._model import Model, build_model
from proteonb.design._relabelling import mixings, relabelled
from proteonb.design._roles import Role
from proteonb.design._survey import Survey
from proteonb.design._variables import filled_labels

__all__ = [
    "BY_NAME",
    "UNEQUAL_VARIANCE",
    "Allowances",
    "Check",
    "Contrasts",
    "Design",
    "Model",
    "Pair",
    "Question",
    "Role",
    "Survey",
    "build_design",
    "build_model",
    "by_urgency",
    "complete_sheet",
    "control_among",
    "filled_labels",
    "find_bystanders",
    "group_questions",
    "holds_ratios",
    "indicators",
    "is_nested",
    "is_overall",
    "marked_bystanders",
    "mixings",
    "model_cautions",
    "parse_formula",
    "plex_columns",
    "pose",
    "quoted",
    "read_contrasts",
    "refuse_confounding",
    "relabelled",
    "resolve_contrasts",
    "run_checks",
    "undeclared_plexes",
    "whole_level_gaps",
]
