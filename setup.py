"""Finds the packages. pyproject.toml cannot, as `stages/` installs under another name than its own."""

from setuptools import find_packages, setup

found = find_packages(include=["vqpipe", "vqpipe.*", "stages", "stages.*"])
setup(packages=[name if name.startswith("vqpipe") else f"vqpipe.{name}" for name in found])
