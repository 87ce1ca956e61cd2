"""The charts of `proteonb.isobaric`."""

from proteonb.pl.isobaric._comparison import null_ratios, replicates, s_values
from proteonb.pl.isobaric._signals import ratios, trends

__all__ = ["null_ratios", "ratios", "replicates", "s_values", "trends"]
