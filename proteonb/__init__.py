"""Jupyter-first quantitative proteomics.

Examples
--------
>>> import proteonb as pn
>>> ds = pn.datasets.simulate("dia", n_proteins=300).dataset
>>> table = pn.Workflow().differential(ds, contrast=("B", "A"))
>>> bool((table["fdr"] < 0.05).any())
True
"""

import lazy_loader as _lazy

__version__ = "0.1.0"

# The names are declared in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
