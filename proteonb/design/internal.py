"""What other proteonb packages may use of `design` besides its public names. Not for users."""

from proteonb.design._confounding import refuse_confounding
from proteonb.design._contrasts import (
    Contrasts,
    Pair,
    Question,
    group_questions,
    is_overall,
    pose,
    resolve_contrasts,
)
from proteonb.design._design import Design, build_design, model_cautions
from proteonb.design._kinds import holds_ratios
from proteonb.design._model import Model, build_model
from proteonb.design._variables import filled_labels

__all__ = [
    "Contrasts",
    "Design",
    "Model",
    "Pair",
    "Question",
    "build_design",
    "build_model",
    "filled_labels",
    "group_questions",
    "holds_ratios",
    "is_overall",
    "model_cautions",
    "pose",
    "refuse_confounding",
    "resolve_contrasts",
]
