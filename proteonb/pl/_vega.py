"""Vega's JavaScript for pages and widgets that must work offline."""

from __future__ import annotations

import json
import subprocess
import sys
from contextlib import suppress
from functools import cache
from importlib.metadata import version

from proteonb._core.files import write_text
from proteonb.errors import WriteError

_NOTICE = (
    "/*! Vega, Vega-Lite and Vega-Embed: copyright University of Washington Interactive Data Lab, "
    "BSD-3-Clause. Bundled with their dependencies by vl-convert, whose distribution holds the licences. */\n"
)
_CONVERT_APART = """import json, resource, sys, vl_convert
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
spec, kind, options = json.load(sys.stdin)
picture = getattr(vl_convert, f"vegalite_to_{kind}")(spec, allowed_base_urls=[], **options)
sys.stdout.buffer.write(picture.encode() if isinstance(picture, str) else picture)"""
EMBED_OPTIONS = {
    "mode": "vega-lite",
    "renderer": "canvas",
    "actions": {"export": True, "source": False, "compiled": False, "editor": False},
    "scaleFactor": {"png": 2},
}


@cache
def bundle(*, module: bool) -> str:
    """Give `vegaEmbed` and `vega` as the exports of an ES module, or as the globals of a script.

    Bundling takes seconds, so the result is kept in the user's cache folder.
    """
    import pooch

    name = f"vega-{version('vl-convert-python')}.{'mjs' if module else 'js'}"
    path = pooch.os_cache("proteonb") / name
    with suppress(OSError):
        return path.read_text(encoding="utf-8")
    import vl_convert

    snippet = "export {vegaEmbed, vega}" if module else "window.vegaEmbed = vegaEmbed; window.vega = vega"
    source = _NOTICE + vl_convert.javascript_bundle(snippet)
    with suppress(WriteError):
        write_text(path, source)
    return source


def script_json(value: object) -> str:
    """Spell a value as JSON that cannot end or open an HTML element."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def library_tag() -> str:
    """Give the element that loads Vega into a page."""
    return "<script>(() => {" + bundle(module=False).replace("</script", "<\\/script") + "\n})()</script>"


def chart_tag(spec: dict[str, object]) -> str:
    """Give the elements that draw one chart, after `library_tag`."""
    spec = {key: value for key, value in spec.items() if key != "$schema"}
    arguments = (
        f"document.currentScript.previousElementSibling, {script_json(spec)}, {script_json(EMBED_OPTIONS)}"
    )
    return f'<div class="chart"></div><script>vegaEmbed({arguments}).catch(console.error)</script>'


def standalone_page(spec: dict[str, object]) -> str:
    """Give a whole page with one chart."""
    head = '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8"><title>Chart</title>'
    return f"{head}{library_tag()}</head><body>{chart_tag(spec)}</body></html>"


def converted(spec: dict[str, object], kind: str, **options: float) -> bytes:
    """Draw a chart as "png", "svg" or "pdf", without the network.

    The JavaScript engine reserves tens of gigabytes of address space, and ends its process if it cannot.
    Under a limit such as ``ulimit -v``, it therefore gets a process of its own.
    """
    if not is_address_space_limited():
        import vl_convert

        picture = getattr(vl_convert, f"vegalite_to_{kind}")(spec, allowed_base_urls=[], **options)
        return picture.encode() if isinstance(picture, str) else picture
    command = [sys.executable, "-c", _CONVERT_APART]
    child = subprocess.run(command, input=json.dumps([spec, kind, options]).encode(), capture_output=True)
    if child.returncode:
        raise WriteError(
            "Could not draw the picture under this process's limit on virtual memory (ulimit -v). Lift the "
            "limit, or save the chart as HTML, which a browser draws."
        )
    return child.stdout


def is_address_space_limited() -> bool:
    """Tell whether ``ulimit -v`` is set, as it is on many clusters."""
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
