"""Format 2 of a stored ensemble, which adds to format 1. docs/reference/formats.md describes both."""

FORMAT = 2
FILE_NAME = "ensemble.parquet"
METADATA_KEY = b"heterocyst"

REPLICATE, TIME, STEP, PATTERN, STATE, LINEAGE = "replicate", "time_h", "step_h", "pattern", "state", "lineage"
# A state holds these, then the model's variables. No SBML id has a dot in front, so none can clash.
CELL_FIELDS = (".heterocyst", ".size", ".generation")
ID, PIECE = ".id", ".piece"  # since format 2; the piece only where a filament can break
