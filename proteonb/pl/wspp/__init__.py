"""The charts of `proteonb.wspp`."""

from proteonb.pl.wspp._alternatives import alternatives, truth, vsn
from proteonb.pl.wspp._diagnostics import calibration, normality, z_values
from proteonb.pl.wspp._efficiency import efficiency
from proteonb.pl.wspp._experiments import heatmap, side_by_side
from proteonb.pl.wspp._proteins import protein, weights

__all__ = [
    "alternatives",
    "calibration",
    "efficiency",
    "heatmap",
    "normality",
    "protein",
    "side_by_side",
    "truth",
    "vsn",
    "weights",
    "z_values",
]
