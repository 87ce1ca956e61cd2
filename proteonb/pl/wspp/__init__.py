"""The charts of `proteonb.wspp`."""

from proteonb.pl.wspp._alternatives import alternatives, truth, vsn
from proteonb.pl.wspp._diagnostics import calibration, normality, z_values
from proteonb.pl.wspp._proteins import heatmap, protein, weights

__all__ = [
    "alternatives",
    "calibration",
    "heatmap",
    "normality",
    "protein",
    "truth",
    "vsn",
    "weights",
    "z_values",
]
