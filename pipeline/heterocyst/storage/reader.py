"""Opens stored ensembles, a piece at a time."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.storage.format import (
    CELL_FIELDS,
    FILE_NAME,
    FORMAT,
    METADATA_KEY,
    PATTERN,
    REPLICATE,
    STATE,
    STEP,
    TIME,
)

if TYPE_CHECKING:
    import pandas as pd

Source = Path | bytes


class Patterns(NamedTuple):
    """Whole replicates, each at every sampled time. Pattern k is fates[ends[k]:ends[k + 1]]."""

    fates: np.ndarray
    ends: np.ndarray


class Ensemble:
    """The replicates of one simulation, from one file or several batches.

    Its public members are `provenance`, `patterns` and `states`.
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        found = [(_provenance(source), source) for source in sources]
        found.sort(key=lambda pair: pair[0]["settings"]["first_replicate"])
        self.sources = [source for _, source in found]
        self.provenance: dict[str, Any] = found[0][0]
        self.times = np.array(self.provenance["times"])
        self.variables: dict[str, str] = self.provenance["variables"]  # with their units
        following = total = 0
        for provenance, source in found:
            settings = provenance["settings"]
            if not _alike(provenance, self.provenance) or settings["first_replicate"] < following:
                raise HeterocystError(
                    f"{_name(source)}: not a further batch of {_name(self.sources[0])}. Batches must share "
                    "their model and settings, and no replicate."
                )
            following, total = settings["first_replicate"] + settings["replicates"], total + settings["replicates"]
        self.provenance["settings"]["replicates"] = total
        self.provenance.setdefault("warnings", [])

    def pattern_blocks(self) -> Iterator[Patterns]:
        left_over: list[pa.Array] = []  # some files of format 1 split a replicate between two row groups
        for table in self.groups(PATTERN):
            letters = pa.concat_arrays([*left_over, *table[PATTERN].chunks])
            whole = len(letters) - len(letters) % len(self.times)
            left_over = [letters[whole:]]
            _, offsets, data = letters.buffers()
            ends = np.frombuffer(offsets, np.int64)[: whole + 1]
            if whole:
                yield Patterns(np.frombuffer(data, np.uint8)[: ends[-1]], ends)

    def patterns(self) -> "pd.DataFrame":
        """One row per replicate and time. In `pattern`, V is a vegetative cell and H a heterocyst."""
        return pa.concat_tables(self.groups(PATTERN)).to_pandas()

    def states(self, replicate: int | None = None) -> "pd.DataFrame":
        """One row per cell and time, for one of the replicates that kept their states, or for all.

        A variable that is named like one of the other columns gets ` value` added to its name.
        """
        import pandas as pd

        frames = []
        for table in self.groups(STATE, replicate):
            state = table[STATE].combine_chunks()
            counts = np.diff(state.field(0).offsets)
            flag, size, generation = (state.field(name).values.to_numpy() for name in CELL_FIELDS)
            columns = {name: np.repeat(table[name].to_numpy(), counts) for name in (REPLICATE, TIME)} | {
                "cell": np.concatenate([np.arange(count) for count in counts]),
                "is_heterocyst": flag > 0,
                "size_um": size,
                "generation": generation.astype(int),
            }
            values = {column_for(name): state.field(name).values.to_numpy() for name in self.variables}
            frames.append(pd.DataFrame(columns | values))
        if not frames:
            which = "no replicate" if replicate is None else f"replicate {replicate} has not"
            raise HeterocystError(f"{_name(self.sources[0])}: {which} kept its states. Simulate with a higher keep.")
        return pd.concat(frames, ignore_index=True)

    def groups(self, column: str, replicate: int | None = None) -> Iterator[pa.Table]:
        """A row group holds either patterns, or the states of one replicate."""
        for source in self.sources:
            with _opened(source) as file:
                for group in range(file.num_row_groups):
                    table = file.read_row_group(group, [REPLICATE, TIME, STEP, PATTERN], use_threads=False)
                    if (table[PATTERN].null_count == 0) != (column == PATTERN):
                        continue
                    if column == PATTERN:
                        yield table
                    elif replicate in (None, table[REPLICATE][0].as_py()):
                        yield file.read_row_group(group, [REPLICATE, TIME, STATE], use_threads=False)

    def __repr__(self) -> str:
        settings = self.provenance["settings"]
        return f"<Ensemble of {self.provenance['model']}: {settings['replicates']} filaments, {settings['hours']:g} h>"


def column_for(variable: str) -> str:
    taken = (REPLICATE, TIME, "cell", "is_heterocyst", "size_um", "generation")
    return f"{variable} value" if variable in taken else variable


def open_folders(folders: Sequence[Path]) -> Ensemble:
    """Each is a folder that `simulate` wrote, its file, or a folder of such folders."""
    paths = []
    for folder in folders:
        found = [path for path in (folder, folder / FILE_NAME) if path.is_file()] or list(folder.glob(f"*/{FILE_NAME}"))
        if not found:
            raise HeterocystError(f"{folder}: no {FILE_NAME} here. Name a folder that `heterocyst simulate` wrote.")
        paths += found
    return Ensemble(paths)


def _name(source: Source) -> str:
    return str(source) if isinstance(source, Path) else "the ensemble"


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[pq.ParquetFile]:
    try:
        with pa.OSFile(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as stream:
            yield pq.ParquetFile(stream, page_checksum_verification=True)
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise HeterocystError(
            f"{_name(source)}: damaged, cut short, or not an ensemble. Delete it and simulate again."
        ) from None


def _provenance(source: Source) -> dict[str, Any]:
    with _opened(source) as file:
        provenance = json.loads(file.schema_arrow.metadata[METADATA_KEY])
        if provenance["format"] > FORMAT:
            raise UnsupportedError(
                f"{_name(source)}: stored in format {provenance['format']}, but this release reads up to "
                f"format {FORMAT}. Upgrade heterocyst."
            )
        _alike(provenance, provenance)  # fails if a part is missing
        return provenance


def _alike(*both: dict[str, Any]) -> bool:
    """Whether two batches are of one ensemble."""
    first, second = (
        [each["settings"][key] for key in ("engine", "cells", "seed", "step")] + [each["times"], each["variables"]]
        for each in both
    )
    one, other = ([each[key] for key in ("sbml", "description", "changes")] for each in both)
    # A model may be reworded between batches.
    prints = [each.get("fingerprints", {}).get("model") for each in both]
    return first == second and (one == other or (prints[0] is not None and prints[0] == prints[1]))
