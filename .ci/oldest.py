"""Print pip constraints that pin each dependency to the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
requirements = [*project["dependencies"], *extras["lab"], *extras["ms1"], *extras["cluster"]]
# An extra may ask for a later version than the package itself does.
oldest = dict(re.split(r"(?:\[.*\])?>=", each) for each in requirements if ">=" in each)
for name, version in oldest.items():
    print(f"{name}=={version}")
