"""Charts of what `proteonb.xic` finds."""

from proteonb.pl.xic._evaluation import accuracy, precision, sweep
from proteonb.pl.xic._ratios import abundance, ratio_histogram, ratio_scatter
from proteonb.pl.xic._signals import alignment, chromatograms, isotope_fit

__all__ = [
    "abundance",
    "accuracy",
    "alignment",
    "chromatograms",
    "isotope_fit",
    "precision",
    "ratio_histogram",
    "ratio_scatter",
    "sweep",
]
