import subprocess
import sys
from importlib.util import find_spec

import pytest

CHECK = """
import sys
from proteonb._core.startup import skip_iri_grammar
skip_iri_grammar()
import altair, jsonschema, nbformat
assert "rfc3987_syntax" not in sys.modules
assert not jsonschema.Draft7Validator.FORMAT_CHECKER.conforms("no address", "uri")
import rfc3987_syntax
"""


@pytest.mark.skipif(not find_spec("rfc3987_syntax"), reason="JupyterLab did not install the grammar")
def test_the_iri_grammar_is_skipped_but_stays_importable_and_other_checks_remain():
    result = subprocess.run([sys.executable, "-c", CHECK], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
