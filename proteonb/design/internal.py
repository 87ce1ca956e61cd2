"""What other proteonb packages may use of `design` besides its public names. Not for users."""

from proteonb.design._contrasts import (
    Contrasts,
    Design,
    Pair,
    build_design,
    is_overall,
    model_cautions,
    resolve_contrasts,
)
from proteonb.design._formula import Model, build_model, refuse_confounding

__all__ = [
    "Contrasts",
    "Design",
    "Model",
    "Pair",
    "build_design",
    "build_model",
    "is_overall",
    "model_cautions",
    "refuse_confounding",
    "resolve_contrasts",
]
