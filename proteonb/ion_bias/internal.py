"""What other proteonb packages may use of `ion_bias` besides its public names. Not for users."""

from proteonb.ion_bias._diagnostics import POOLED, STAGES, Pairs, quartile_bias, ratios_by_charge
from proteonb.ion_bias._pair import pair_columns
from proteonb.ion_bias._study import normalize_runs
from proteonb.ion_bias._variables import Candidates, Extra, Variables

__all__ = [
    "POOLED",
    "STAGES",
    "Candidates",
    "Extra",
    "Pairs",
    "Variables",
    "normalize_runs",
    "pair_columns",
    "quartile_bias",
    "ratios_by_charge",
]
