"""Charts of what `proteonb.xic` finds."""

from proteonb.pl.xic._evaluation import accuracy, precision, sweep
from proteonb.pl.xic._ratios import abundance, ratio_histogram, ratio_scatter
from proteonb.pl.xic._signals import alignment, chromatograms

__all__ = [
    "abundance",
    "accuracy",
    "alignment",
    "chromatograms",
    "precision",
    "ratio_histogram",
    "ratio_scatter",
    "sweep",
]
