"""The diagnostic charts of `proteonb.ion_bias`."""

from proteonb.pl.ion_bias._pair import charges, ma, steps, variables
from proteonb.pl.ion_bias._study import deviance, first_ranks, roc, rt_quartiles

__all__ = ["charges", "deviance", "first_ranks", "ma", "roc", "rt_quartiles", "steps", "variables"]
