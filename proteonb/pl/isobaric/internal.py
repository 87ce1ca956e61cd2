"""What other proteonb packages may use of `pl.isobaric` besides its public names. Not for users."""

from proteonb.pl.isobaric._comparison import null_ratios, replicates_figure, roles, s_figure
from proteonb.pl.isobaric._signals import pair_plex, ratios_figure, trend_figure

__all__ = [
    "null_ratios",
    "pair_plex",
    "ratios_figure",
    "replicates_figure",
    "roles",
    "s_figure",
    "trend_figure",
]
