"""What other proteonb packages may use of `pl.wspp` besides its public names. Not for users."""

from proteonb.pl.wspp._proteins import PICKED, Categories, evidence, protein_figure, weights_figure

__all__ = ["PICKED", "Categories", "evidence", "protein_figure", "weights_figure"]
