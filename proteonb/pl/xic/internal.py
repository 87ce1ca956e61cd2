"""What other proteonb packages may use of `pl.xic` besides its public names. Not for users."""

from proteonb.pl.xic._ratios import PICKED, abundance_figure, ratio_histogram_figure, ratio_scatter_figure
from proteonb.pl.xic._signals import (
    alignment_figure,
    chromatograms_figure,
    isotope_fit_figure,
    runs_of_interest,
)

__all__ = [
    "PICKED",
    "abundance_figure",
    "alignment_figure",
    "chromatograms_figure",
    "isotope_fit_figure",
    "ratio_histogram_figure",
    "ratio_scatter_figure",
    "runs_of_interest",
]
