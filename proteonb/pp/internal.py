"""What other proteonb packages may use of `pp` besides its public names. Not for users."""

from proteonb.pp._filter import MinObserved, check_rule
from proteonb.pp._replicates import check_columns
from proteonb.pp._steps import standardize

__all__ = ["MinObserved", "check_columns", "check_rule", "standardize"]
