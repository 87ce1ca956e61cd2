"""What other proteonb packages may use of `methods` besides its public names. Not for users."""

from proteonb.methods._interface import RunsContext, SharedContext
from proteonb.methods._registry import Choice, adopt, choose, is_built_in, split_choice

__all__ = ["Choice", "RunsContext", "SharedContext", "adopt", "choose", "is_built_in", "split_choice"]
