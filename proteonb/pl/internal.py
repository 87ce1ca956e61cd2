"""What other proteonb packages may use of `pl` besides its public names. Not for users."""

from proteonb.pl._calls import Effect, minus_log10
from proteonb.pl._chart import Chart, Figure, themed
from proteonb.pl._correlation import correlation_figure
from proteonb.pl._cvs import cvs_figure
from proteonb.pl._distributions import boxes_figure, densities_figure, imputation_figure
from proteonb.pl._enrichment import enrichment_figure
from proteonb.pl._export import rendered
from proteonb.pl._heatmap import heatmap_figure
from proteonb.pl._labels import placed_again
from proteonb.pl._missing import counts_figure, mapped_rows, missing_figure
from proteonb.pl._names import (
    capitalized,
    change_in_words,
    column_label,
    protein_labels,
    rows_named,
    short_names,
)
from proteonb.pl._parts import group_colours, log_like
from proteonb.pl._profiles import profiles_figure, sample_places
from proteonb.pl._results import ma_figure, p_values_figure
from proteonb.pl._samples import pca_figure, sample_ma_figure
from proteonb.pl._sets import overlap
from proteonb.pl._vega import EMBED_OPTIONS, bundle, library_tag, script_json
from proteonb.pl._volcano import volcano_figure, volcano_positions

__all__ = [
    "EMBED_OPTIONS",
    "Chart",
    "Effect",
    "Figure",
    "boxes_figure",
    "bundle",
    "capitalized",
    "change_in_words",
    "column_label",
    "correlation_figure",
    "counts_figure",
    "cvs_figure",
    "densities_figure",
    "enrichment_figure",
    "group_colours",
    "heatmap_figure",
    "imputation_figure",
    "library_tag",
    "log_like",
    "ma_figure",
    "mapped_rows",
    "minus_log10",
    "missing_figure",
    "overlap",
    "p_values_figure",
    "pca_figure",
    "placed_again",
    "profiles_figure",
    "protein_labels",
    "rendered",
    "rows_named",
    "sample_ma_figure",
    "sample_places",
    "script_json",
    "short_names",
    "themed",
    "volcano_figure",
    "volcano_positions",
]
