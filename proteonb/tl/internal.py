"""What other proteonb packages may use of `tl` besides its public names. Not for users."""

from proteonb.tl._differential import effect_sizes, run_test
from proteonb.tl._hits import check_table, directions, hits

__all__ = ["check_table", "directions", "effect_sizes", "hits", "run_test"]
