"""Stops `pip install` with a clear message where it would otherwise fail on a missing wheel."""

import runpy
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PlatformCheck(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        runpy.run_path(str(Path(self.root, "pipeline/heterocyst/common/platforms.py")), run_name="__main__")
