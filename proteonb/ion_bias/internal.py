"""What other proteonb packages may use of `ion_bias` besides its public names. Not for users."""

from proteonb.ion_bias._diagnostics import POOLED, STAGES, Pairs, quartile_bias, ratios_by_charge
from proteonb.ion_bias._pair import pair_columns
from proteonb.ion_bias._simulate import simulate_ions
from proteonb.ion_bias._stepwise import SPAN, remove_stepwise
from proteonb.ion_bias._variables import Candidates, Extra, Variables

__all__ = [
    "POOLED",
    "SPAN",
    "STAGES",
    "Candidates",
    "Extra",
    "Pairs",
    "Variables",
    "pair_columns",
    "quartile_bias",
    "ratios_by_charge",
    "remove_stepwise",
    "simulate_ions",
]
