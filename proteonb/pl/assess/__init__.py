"""Charts of `proteonb.assess.evaluate`'s criteria and of `proteonb.assess.rank`'s result."""

from proteonb.pl.assess._criteria import (
    accuracy,
    classification,
    planted,
    precision,
    reproducibility,
    significance,
)
from proteonb.pl.assess._ranking import criteria, leaderboard, step_effects

__all__ = [
    "accuracy",
    "classification",
    "criteria",
    "leaderboard",
    "planted",
    "precision",
    "reproducibility",
    "significance",
    "step_effects",
]
