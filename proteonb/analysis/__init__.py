"""The main job: read the design, check the data, choose the model, and say how far to believe the result.

Examples
--------
>>> import proteonb as pn
>>> result = pn.analyze(pn.datasets.simulate(n_proteins=300).dataset)
>>> result.design
'~ group'
"""

import lazy_loader as _lazy

# The command line reads the options in _request.py, and must not wait for numpy to do so.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
