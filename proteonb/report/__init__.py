"""Reports: a notebook run through papermill, and its outputs as one HTML file that works offline.

`render` makes one report, and `batch` many. The other functions are the parts that the report's notebook
displays, for use in templates of your own.
"""

import lazy_loader as _lazy

# The names are declared in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
