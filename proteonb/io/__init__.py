"""Reading programs' output, plain tables and sample sheets, and writing layers and results.

Examples
--------
>>> import proteonb as pn
>>> "maxquant" in set(pn.io.formats()["format"])
True
"""

from proteonb.io._detect import Inspection, formats, inspect
from proteonb.io._read import read
from proteonb.io._sheets.propose import propose_samples
from proteonb.io._sheets.samples import read_samples
from proteonb.io._write import write

__all__ = ["Inspection", "formats", "inspect", "propose_samples", "read", "read_samples", "write"]
