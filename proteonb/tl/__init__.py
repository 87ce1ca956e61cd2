"""Tools that turn a Dataset into result tables."""

from proteonb.tl._differential import differential
from proteonb.tl._enrichment import enrichment
from proteonb.tl._gene_sets import annotation_sets, read_gmt
from proteonb.tl._hits import hits
from proteonb.tl._pca import PCA, pca
from proteonb.tl._power import power
from proteonb.tl._qvalue import qvalue

__all__ = [
    "PCA",
    "annotation_sets",
    "differential",
    "enrichment",
    "hits",
    "pca",
    "power",
    "qvalue",
    "read_gmt",
]
