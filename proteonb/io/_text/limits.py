"""How large a file may be before it is refused, and the environment variables that raise each limit."""

from __future__ import annotations

import os
from dataclasses import dataclass

from proteonb.errors import ReadError


@dataclass(frozen=True)
class Limit:
    """A ceiling far above real data, which stops a damaged file from exhausting the machine."""

    variable: str
    default: float
    unit: str

    def check(self, amount: float, what: str) -> None:
        """Refuse `what`, which needs `amount` of the unit, if that is past the limit."""
        try:
            allowed = float(os.environ.get(self.variable, self.default))
        except ValueError:
            raise ReadError(f"The environment variable {self.variable} must be a number.") from None
        if amount > allowed:
            raise ReadError(
                f"{what} exceeds the limit of {allowed:,.10g} {self.unit}. If the file is sound, raise the "
                f"limit with the environment variable {self.variable}."
            )


UNPACKED = Limit("PROTEONB_MAX_UNPACKED_GB", 200, "GB unpacked")
# What cannot be streamed: a workbook, or a packed Parquet or AnnData file.
IN_MEMORY = Limit("PROTEONB_MAX_IN_MEMORY_GB", 2, "GB unpacked into memory")
PACKING = Limit("PROTEONB_MAX_PACKING_RATIO", 200, "times its packed size")
CELLS = Limit("PROTEONB_MAX_CELLS", 5e8, "cells")
COLUMNS = Limit("PROTEONB_MAX_COLUMNS", 200_000, "columns")
WORKSHEET_CELLS = Limit("PROTEONB_MAX_WORKSHEET_CELLS", 1e8, "cells")
XML_DEPTH = Limit("PROTEONB_MAX_XML_DEPTH", 100, "levels of XML nesting")
