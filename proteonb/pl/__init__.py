"""Altair charts of Datasets and results.

Every chart draws offline in JupyterLab, combines with ``|`` and ``&``, and saves with
``chart.save("figure.png")`` as PNG, SVG, PDF or HTML.
`save` also sets the size, the resolution and the title.
"""

import lazy_loader as _lazy

# The names are declared in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
