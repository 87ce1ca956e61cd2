"""Text for reports, in which users' names stay text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

# The key of a notebook output's metadata that holds a Text's gist.
GIST_KEY = "proteonb_gist"


@dataclass(frozen=True, repr=False)
class Text:
    """A piece of a report. A notebook shows its `html`; ``print`` gives its `plain` text."""

    plain: str
    html: str
    _gist: str = ""  # The part that the index of a batch shows.

    def __add__(self, other: Text) -> Text:
        plain = "\n".join(filter(None, [self.plain, other.plain]))
        return Text(plain, self.html + other.html, "\n".join(filter(None, [self._gist, other._gist])))

    def __repr__(self) -> str:
        return self.plain

    def _repr_mimebundle_(self, **_: object) -> tuple[dict[str, str], dict[str, str]]:
        return {}, {GIST_KEY: self._gist} if self._gist else {}

    def _repr_html_(self) -> str:
        # The two classes keep MathJax from typesetting a name with dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.html}</div>'


NOTHING = Text("", "")


def as_gist(text: Text) -> Text:
    """Mark a text as what the index of a batch shows of its report."""
    return Text(text.plain, text.html, text.plain)


def element(tag: str, text: str, css_class: str = "") -> Text:
    """Put text in one element."""
    attribute = f' class="{css_class}"' if css_class else ""
    return Text(text, f"<{tag}{attribute}>{escape(text)}</{tag}>") if text else NOTHING


def box(css_class: str, *parts: Text, tag: str = "div") -> Text:
    """Wrap texts in one element."""
    inner = sum(parts, NOTHING)
    return Text(inner.plain, f'<{tag} class="{css_class}">{inner.html}</{tag}>', inner._gist)


def folded(summary: str, content: Text) -> Text:
    """Hide a text until its summary is clicked."""
    return box("folded", element("summary", summary), content, tag="details")


def facts(pairs: Iterable[tuple[str, str | Text]]) -> Text:
    """Make a list of names and their values. Those without a value are left out."""
    entries = [(name, element("span", value) if isinstance(value, str) else value) for name, value in pairs]
    entries = [(name, value) for name, value in entries if value.plain]
    html = "".join(f"<dt>{escape(name)}</dt><dd>{value.html}</dd>" for name, value in entries)
    return Text("\n".join(f"{name}: {value.plain}" for name, value in entries), f"<dl>{html}</dl>")


def bullets(items: Sequence[str], css_class: str = "") -> Text:
    """Make a list."""
    if not items:
        return NOTHING
    html = "".join(f"<li>{escape(item)}</li>" for item in items)
    return Text("\n".join(f"- {item}" for item in items), f'<ul class="{css_class}">{html}</ul>')


def grid(
    header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Iterable[str] = (), *, stacks: bool = False
) -> Text:
    """Make a table, with the `numeric` columns aligned right. One that `stacks` is a list on a phone."""
    right = set(numeric)
    styles = [f' style="text-align:{"right" if name in right else "left"}"' for name in header]
    if stacks:
        styles = [f'{style} data-header="{escape(name)}"' for style, name in zip(styles, header, strict=True)]
    lines = [list(header), *map(list, rows)]

    def row(cells: Sequence[str], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag}{s}>{escape(c)}</{tag}>" for c, s in zip(cells, styles, strict=True))
            + "</tr>"
        )

    body = "".join(row(cells, "td") for cells in lines[1:])
    html = f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"
    return Text("\n".join("\t".join(cells) for cells in lines), html)


def section(title: str, text: str = "", *, level: int = 2) -> Text:
    """Make a heading and a paragraph from plain text.

    Examples
    --------
    >>> section("A < B", "Stays text.").html
    '<h2>A &lt; B</h2><p>Stays text.</p>'
    """
    return element(f"h{level}", title) + element("p", text)
