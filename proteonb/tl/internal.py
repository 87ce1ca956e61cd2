"""What other proteonb packages may use of `tl` besides its public names. Not for users."""

from proteonb.tl._checks import allowances, check_test
from proteonb.tl._differential import Answer, answer, choose_test, result_table, run_test
from proteonb.tl._hits import check_table, directions, hits
from proteonb.tl._result_table import effect_sizes, log2_error

__all__ = [
    "Answer",
    "allowances",
    "answer",
    "check_table",
    "check_test",
    "choose_test",
    "directions",
    "effect_sizes",
    "hits",
    "log2_error",
    "result_table",
    "run_test",
]
