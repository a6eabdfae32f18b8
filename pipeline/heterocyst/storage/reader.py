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
from heterocyst.common.tables import html_table
from heterocyst.storage.format import (
    CELL_FIELDS,
    FILE_NAME,
    FORMAT,
    ID,
    LINEAGE,
    METADATA_KEY,
    PATTERN,
    PIECE,
    REPLICATE,
    STATE,
    STEP,
    TIME,
)

if TYPE_CHECKING:
    import pandas as pd

Source = Path | bytes
_LATER_SETTINGS = {"integrator": "auto"}  # what files from before each was added were run with
# Between batches. The stored times stand for `hours` and `every`.
_MAY_DIFFER = {"replicates", "first_replicate", "keep", "keep_every", "hours", "every"}


class Patterns(NamedTuple):
    """Whole replicates, each at every sampled time. Pattern k is fates[ends[k]:ends[k + 1]]."""

    fates: np.ndarray
    ends: np.ndarray


class Ensemble:
    """The replicates of one simulation, from one file or several batches.

    Its public members are `provenance`, `patterns`, `states`, `lineage` and `history`.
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
        for key, default in {"warnings": [], "protocol": [], "held": [], "can_break": False}.items():
            self.provenance.setdefault(key, default)

    def pattern_blocks(self) -> Iterator[Patterns]:
        left_over: list[pa.Array] = []  # some files of format 1 split a replicate between two row groups
        for table in self.groups(PATTERN):
            letters = pa.concat_arrays([*left_over, *table[PATTERN].chunks])
            whole = len(letters) - len(letters) % len(self.times)
            left_over = [letters[whole:]]
            _, offsets, data = letters.buffers()
            ends = np.frombuffer(offsets, np.int64)[: whole + 1]
            if whole:
                yield Patterns(np.frombuffer(data or b"", np.uint8)[: ends[-1]], ends)

    def patterns(self) -> "pd.DataFrame":
        """One row per replicate and time. In `pattern`, V is a vegetative cell, H a heterocyst and | a break."""
        return pa.concat_tables(self.groups(PATTERN)).to_pandas()

    def states(self, replicate: int | None = None) -> "pd.DataFrame":
        """One row per cell and time, for one of the replicates that kept their states, or for all.

        A variable that is named like one of the other columns gets ` value` added to its name.
        """
        states = self.cell_states(replicate)
        if ID not in states or states[ID].isna().any():  # format 1
            return states.drop(columns=[ID, PIECE], errors="ignore")
        parents = self.lineage(replicate).set_index([REPLICATE, "cell_id"])["parent_id"]
        states[".parent"] = parents.reindex(states.set_index([REPLICATE, ID]).index).array
        public = {ID: "cell_id", ".parent": "parent_id", PIECE: "piece"}
        states = states[[*states.columns.drop([*public]), *public]]
        return states.rename(columns={ours: name for ours, name in public.items() if name not in states})

    def lineage(self, replicate: int | None = None) -> "pd.DataFrame":
        """One row for each cell that ever lived in a kept filament."""
        import pandas as pd

        frames = []
        for table in self._kept(LINEAGE, replicate):
            lists = table[LINEAGE].combine_chunks()
            cells = pd.DataFrame({field.name: lists.field(field.name).values.to_numpy() for field in lists.type})
            known = cells[["parent", "left", "right"]].astype("Int64").where(lambda numbers: numbers >= 0)
            columns = {
                REPLICATE: table[REPLICATE][0].as_py(),
                "cell_id": cells["id"],
                "parent_id": known["parent"],
                "born_h": cells["born"],
                "ended_h": cells["ended"],
                "fate": np.select([cells["died"] > 0, cells["ended"].notna()], ["died", "divided"], "alive"),
                "committed_h": cells["committed"],
                "imposed": cells["imposed"] > 0,
                "cells_left": known["left"],
                "cells_right": known["right"],
                "setback": cells["lost"],
            }
            frames.append(pd.DataFrame(columns))
        return pd.concat(frames, ignore_index=True)

    def history(self, cell_id: int, replicate: int | None = None) -> "pd.DataFrame":
        """The states of one cell and of its ancestors, by default in the first replicate."""
        replicate = self.provenance["settings"]["first_replicate"] if replicate is None else replicate
        parents = self.lineage(replicate).set_index("cell_id")["parent_id"].fillna(-1)
        if cell_id not in parents.index:
            raise HeterocystError(f"replicate {replicate} has no cell with the id {cell_id}. Its lineage lists them.")
        line = [cell_id]
        while parents[line[-1]] >= 0:
            line.append(parents[line[-1]])
        states = self.states(replicate)
        return states[states[ID if ID in states else "cell_id"].isin(line)].reset_index(drop=True)

    def cell_states(self, replicate: int | None = None) -> "pd.DataFrame":
        """As `states`, with the stored names for the id and the piece, which no variable can take."""
        import pandas as pd

        frames = []
        for table in self._kept(STATE, replicate):
            state = table[STATE].combine_chunks()
            stored = {field.name: state.field(field.name).values.to_numpy() for field in state.type}
            counts = np.diff(state.field(0).offsets)
            flag, size, generation = map(stored.pop, CELL_FIELDS)
            columns = {name: np.repeat(table[name].to_numpy(), counts) for name in (REPLICATE, TIME)} | {
                "cell": np.concatenate([np.arange(count) for count in counts]),
                "is_heterocyst": flag > 0,
                "size_um": size,
                "generation": generation.astype(int),
                PIECE: 0,
            }
            columns |= {name: stored.pop(name).astype(int) for name in (ID, PIECE) if name in stored}
            frames.append(pd.DataFrame(columns | {column_for(name): values for name, values in stored.items()}))
        return pd.concat(frames, ignore_index=True)

    def groups(self, column: str, replicate: int | None = None) -> Iterator[pa.Table]:
        """A row group holds either patterns, or the states and the lineage of one replicate."""
        for source in self.sources:
            with _opened(source) as file:
                for group in range(file.num_row_groups):
                    table = file.read_row_group(group, [REPLICATE, TIME, STEP, PATTERN], use_threads=False)
                    if (table[PATTERN].null_count == 0) != (column == PATTERN):
                        continue
                    if column == PATTERN:
                        yield table
                    elif replicate in (None, table[REPLICATE][0].as_py()):
                        if column not in file.schema_arrow.names:
                            raise HeterocystError(f"{_name(source)}: format 1 holds no lineage. Simulate it again.")
                        yield file.read_row_group(group, [REPLICATE, TIME, column], use_threads=False)

    def _kept(self, column: str, replicate: int | None) -> Iterator[pa.Table]:
        table = None
        for table in self.groups(column, replicate):
            yield table
        if table is None:
            which = "no replicate" if replicate is None else f"replicate {replicate} has not"
            raise HeterocystError(f"{_name(self.sources[0])}: {which} kept its states. Simulate with a higher keep.")

    def _repr_html_(self) -> str:
        found, first = self.provenance, next(self.groups(PATTERN))[PATTERN][len(self.times) - 1].as_py()
        rows = {
            "settings": ", ".join(f"{key} = {value}" for key, value in found["settings"].items()),
            "changes": ", ".join(f"{name} = {value:g}" for name, value in found["changes"].items()),
            "protocol": found["protocol"],
            "the first filament, at the end": first[:80] + "…" * (len(first) > 80),
            "warnings": " ".join(found["warnings"]),
        }
        return html_table(repr(self).strip("<>"), [row for row in rows.items() if row[1]])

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
def _opened(source: Source, fault: str = "damaged. Delete it and simulate again.") -> Iterator[pq.ParquetFile]:
    try:
        with pa.OSFile(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as stream:
            yield pq.ParquetFile(stream, page_checksum_verification=True)
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise HeterocystError(f"{_name(source)}: {fault}") from None


def _provenance(source: Source) -> dict[str, Any]:
    # Until this has been read, the file may be anybody's.
    fault = "not an ensemble, or one that is damaged or cut short. Name a folder that `heterocyst simulate` wrote."
    with _opened(source, fault) as file:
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
        (
            {key: value for key, value in (_LATER_SETTINGS | each["settings"]).items() if key not in _MAY_DIFFER},
            each["times"],
            each["variables"],
        )
        for each in both
    )
    one, other = ([each["sbml"], each["description"], each["changes"], each.get("protocol", [])] for each in both)
    # A model may be reworded between batches.
    prints = [each.get("fingerprints", {}).get("model") for each in both]
    return first == second and (one == other or (prints[0] is not None and prints[0] == prints[1]))
