"""Print pip constraints that pin each dependency to the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["lab"], *extras["ms1"], *extras["cluster"]]:
    name, oldest = re.split(r"(?:\[.*\])?>=", requirement)
    print(f"{name}=={oldest}")
