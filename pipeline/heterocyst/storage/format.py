"""The names in a stored ensemble. docs/reference/formats.md specifies each format, and each extends the one before."""

FORMAT = 3
FORMAT_WITHOUT_OBSERVABLES = 2  # so that releases which know no observables can open such an ensemble
FILE_NAME = "ensemble.parquet"
METADATA_KEY = b"heterocyst"
RUN_WARNINGS_KEY = b"heterocyst.run_warnings"  # in the footer, since they arise after the schema has been written

REPLICATE, TIME, STEP, PATTERN, STATE, LINEAGE = "replicate", "time_h", "step_h", "pattern", "state", "lineage"
OBSERVED = "observed"  # new in format 3
# A state holds these fields and then the model's variables. No SBML id starts with a dot, so none can clash.
CELL_FIELDS = (".heterocyst", ".size", ".generation")
ID, PIECE = ".id", ".piece"  # new in format 2; the piece is stored only if the filament can break
