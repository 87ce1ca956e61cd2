"""GO terms, pathways, complexes and kinases, and their tests."""

from proteonb.annotations._load import load
from proteonb.annotations._matching import match
from proteonb.annotations._store import Annotations
from proteonb.annotations._testing import over_representation

__all__ = ["Annotations", "load", "match", "over_representation"]
