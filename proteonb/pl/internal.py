"""What other proteonb packages may use of `pl` besides its public names. Not for users."""

from proteonb.pl._chart import Chart, Figure, themed
from proteonb.pl._distributions import boxes_figure, densities_figure
from proteonb.pl._missing import missing_figure
from proteonb.pl._parts import protein_labels
from proteonb.pl._profiles import profiles_figure
from proteonb.pl._results import ma_figure, minus_log10, p_values_figure, volcano_figure
from proteonb.pl._samples import pca_figure, sample_ma_figure
from proteonb.pl._sets import overlap
from proteonb.pl._vega import bundle, chart_tag, library_tag

__all__ = [
    "Chart",
    "Figure",
    "boxes_figure",
    "bundle",
    "chart_tag",
    "densities_figure",
    "library_tag",
    "ma_figure",
    "minus_log10",
    "missing_figure",
    "overlap",
    "p_values_figure",
    "pca_figure",
    "profiles_figure",
    "protein_labels",
    "sample_ma_figure",
    "themed",
    "volcano_figure",
]
