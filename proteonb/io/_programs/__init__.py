"""The layouts of every program. The first that fits a table decides its format."""

from proteonb.io._programs import (
    counting,
    cptac,
    dia,
    diann,
    discoverer,
    fragpipe,
    label_free,
    maxquant,
    mztab,
    paw,
    spectrum_mill,
)
from proteonb.io._programs.counting import read_protxml

_MODULES = (
    maxquant,
    diann,
    fragpipe,
    mztab,
    dia,
    cptac,
    paw,
    spectrum_mill,
    label_free,
    counting,
    discoverer,
)
LAYOUTS = tuple(layout for module in _MODULES for layout in module.LAYOUTS)
# For files whose lines are records of several kinds: each gives the tables in a grid, or None.
RECORD_READERS = (mztab.sections, counting.dtaselect_loci, counting.census_proteins, discoverer.outer_rows)

__all__ = ["LAYOUTS", "RECORD_READERS", "read_protxml"]
