"""Reporter ions of iTRAQ and TMT: seven normalizations, and how to choose among them.

After Wu et al. 2013, PLoS ONE 8:e70642. The charts are in `proteonb.pl.isobaric`.
"""

from proteonb.isobaric._compare import Comparison, compare
from proteonb.isobaric._impurities import correct_impurities
from proteonb.isobaric._normalize import METHODS, normalize, ratios
from proteonb.isobaric._qualify import Criteria, qualify

__all__ = [
    "METHODS",
    "Comparison",
    "Criteria",
    "compare",
    "correct_impurities",
    "normalize",
    "qualify",
    "ratios",
]
