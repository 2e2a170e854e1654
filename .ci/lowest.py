"""Prints pip constraints that pin what the package and its tests need to the lowest declared versions."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
for group in (project["dependencies"], *project["optional-dependencies"].values()):
    print(*(requirement.replace(">=", "==") for requirement in group if ">=" in requirement), sep="\n")
