"""The widgets' JavaScript and CSS."""

from importlib.resources import files


def asset(name: str) -> str:
    """Read a file of the package's `static` folder."""
    return (files("proteonb_widgets") / "static" / name).read_text(encoding="utf-8")
