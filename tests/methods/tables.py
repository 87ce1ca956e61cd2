"""The tables of docs/methods.md, from the registry. Rewrite them with `python -m tests.methods.tables`."""

import re

import proteonb as pn
from proteonb.methods._registry import is_built_in
from tests.support import ROOT

PAGE = ROOT / "docs" / "methods.md"
_BLOCK = re.compile(r"<!-- registry: ([a-z ]+) -->\n.*?<!-- end -->", re.DOTALL)


def table(steps):
    lines = ["| Name | ANPELA | Assumes | What it does | Parameters | Source |", "|---" * 6 + "|"]
    for method in filter(is_built_in, (method for step in steps for method in pn.methods.available(step))):
        name = f'`{method.step}="{method.name}"`' if len(steps) > 1 else f"`{method.name}`"
        parameters = "<br>".join(
            f"`{key}={spec.default!r}`: {spec.description}" for key, spec in method.parameters.items()
        )
        cells = (name, method.code, method.assumption, method.description, parameters, method.citation)
        lines.append("| " + " | ".join((cell or "").replace("|", r"\|") for cell in cells) + " |")
    return "\n".join(lines)


def refreshed(text):
    return _BLOCK.sub(lambda m: f"<!-- registry: {m[1]} -->\n{table(m[1].split())}\n<!-- end -->", text)


def steps_shown(text):
    return {step for steps in _BLOCK.findall(text) for step in steps.split()}


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
