"""Locates the package's own source and the study that ships with it, and hashes that source."""

import functools
import hashlib
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries a copy of the study; in a checkout it is the checkout itself.
STUDY = PACKAGE / "template" if (PACKAGE / "template").is_dir() else PACKAGE.parent.parent
STUDY_PARTS = ("Snakefile", "config.yaml", "configs", "models", "notebooks", "paper", "profiles", "rules")
DEFAULT_MODEL = STUDY / "models" / "munoz_garcia_2016.yaml"
# The parts of the package that a stored ensemble depends on
SIMULATION_CODE = (
    *(f"common/{name}.py" for name in ("arithmetic", "libroadrunner", "limits", "native", "quantities")),
    *("model", "engines", "filament", "reference", "storage/format.py", "storage/writer.py"),
)
# The parts that the result of a parameter study depends on
PARAMETER_STUDY_CODE = (
    *SIMULATION_CODE,
    "inference",
    "analysis",
    "observations",
    "config/config.py",
    "config/study.py",
)


@functools.cache
def source_digest(*parts: str) -> str:
    """Returns a hash of the source in these folders or files of the package."""
    digest = hashlib.sha256()
    for part in parts:
        if not (PACKAGE / part).exists():  # It has moved, and a change to it would go unnoticed.
            raise FileNotFoundError(PACKAGE / part)
        for path in sorted([PACKAGE / part, *(PACKAGE / part).rglob("*")]):
            if path.is_file() and path.suffix in {".py", ".jinja", ".js", ".css"}:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
