"""Print the oldest version that pyproject.toml allows of each package that the tests use."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["test"]:
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
