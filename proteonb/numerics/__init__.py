"""Arrays in, arrays out. Matrices are proteins × samples, float64, with NaN for a gap.

Private to proteonb: users reach these routines through `pn.pp`, `pn.tl` and the model packages.
"""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Codes = NDArray[np.intp]

__all__: list[str] = []
