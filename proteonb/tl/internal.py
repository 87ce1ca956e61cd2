"""What other proteonb packages may use of `tl` besides its public names. Not for users."""

from proteonb.tl._differential import choose_test, run_test
from proteonb.tl._hits import check_table, directions, hits
from proteonb.tl._result_table import effect_sizes

__all__ = ["check_table", "choose_test", "directions", "effect_sizes", "hits", "run_test"]
