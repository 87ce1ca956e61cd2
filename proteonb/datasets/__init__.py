"""Real example studies, and simulated data with known truth. A simulated Dataset says that it is one."""

import lazy_loader as _lazy

# The names are declared in __init__.pyi and imported on first use.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
