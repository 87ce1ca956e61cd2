"""A quicker start for the processes that proteonb owns. A user's own process is never touched."""

import sys
from importlib import import_module

_IRI_GRAMMAR = "rfc3987_syntax"


def skip_iri_grammar() -> None:
    """Load jsonschema without its optional check of IRIs, which neither notebooks nor charts use.

    JupyterLab installs that check, and importing it compiles a grammar for two seconds.
    """
    if _IRI_GRAMMAR in sys.modules:
        return
    sys.modules[_IRI_GRAMMAR] = None  # type: ignore[assignment]
    try:
        import_module("jsonschema")
    finally:
        del sys.modules[_IRI_GRAMMAR]
