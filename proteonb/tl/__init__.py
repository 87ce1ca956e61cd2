"""Tools that turn a Dataset into result tables."""

from proteonb.tl._differential import differential
from proteonb.tl._hits import hits
from proteonb.tl._pca import PCA, pca

__all__ = ["PCA", "differential", "hits", "pca"]
