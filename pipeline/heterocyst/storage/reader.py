"""Reads stored ensembles, one row group at a time, so that they need not fit in memory."""

import contextlib
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.quantities import quantity_labels
from heterocyst.common.tables import html_table
from heterocyst.model.observables.summary import Rows
from heterocyst.storage.format import (
    CELL_FIELDS,
    FILE_NAME,
    FORMAT,
    ID,
    LINEAGE,
    METADATA_KEY,
    OBSERVED,
    PATTERN,
    PIECE,
    REPLICATE,
    RUN_WARNINGS_KEY,
    STATE,
    STEP,
    TIME,
)

if TYPE_CHECKING:
    import pandas as pd

Source = Path | bytes
_LATER_SETTINGS = {"integrator": "auto"}  # settings that older files lack, with the values that they were run with
# Settings that may differ between batches. The stored times are compared in place of `hours` and `every`.
_MAY_DIFFER = {"replicates", "first_replicate", "keep", "keep_every", "hours", "every"}


class Patterns(NamedTuple):
    """Whole replicates, each at every sampled time. Pattern k is fates[ends[k]:ends[k + 1]]."""

    fates: np.ndarray
    ends: np.ndarray


class Ensemble:
    """The replicates of one simulation, as `simulate` and `open_ensemble` return them.

    Every replicate stores its pattern of cell types. The first few, which are called the kept replicates, also store
    the state of every cell and their lineage. The argument `keep` of `simulate` says how many. Its public methods
    are `patterns`, `states`, `lineage` and `history`.

    Attributes:
        provenance (dict): How the ensemble was made. Among its keys are `model`, `settings`, `parameters`, `changes`,
            `protocol`, `warnings` and `versions`. The manual's page on file formats lists them all.
        times (numpy.ndarray): The times at which the patterns were stored, in hours.
        variables (dict): The unit of each variable of the model, by name. An unknown unit is an empty string.
        observables (dict): The formula of each observable that was computed, by name.

    Example:
        >>> ensemble = hc.simulate(replicates=2, cells=10, hours=2)
        >>> ensemble.provenance["settings"]["replicates"]
        2
        >>> ensemble.times.tolist()
        [1.0, 2.0]
        >>> ensemble.variables["HetR"]
        'nM'
    """

    def __init__(self, sources: Sequence[Source]) -> None:
        found = [(_provenance(source), source) for source in sources]
        found.sort(key=lambda pair: pair[0]["settings"]["first_replicate"])
        self.sources = [source for _, source in found]
        self.provenance: dict[str, Any] = found[0][0]
        self.times = np.array(self.provenance["times"])
        self.variables: dict[str, str] = self.provenance["variables"]
        self.observables: dict[str, str] = _observables(self.provenance)
        next_replicate = total = 0
        for provenance, source in found:
            settings = provenance["settings"]
            if not _same_ensemble(provenance, self.provenance) or settings["first_replicate"] < next_replicate:
                raise HeterocystError(
                    f"{_name(source)}: not a further batch of {_name(self.sources[0])}. Batches must share "
                    "their model, settings and observables, and no replicate."
                )
            next_replicate, total = settings["first_replicate"] + settings["replicates"], total + settings["replicates"]
        self.provenance["settings"]["replicates"] = total
        later = dict.fromkeys(warning for provenance, _ in found for warning in provenance.pop("run_warnings"))
        self.provenance["warnings"] = [*self.provenance.get("warnings", []), *later]
        for key, default in {"protocol": [], "held": [], "can_break": False}.items():
            self.provenance.setdefault(key, default)

    @property
    def quantities(self) -> dict[str, str]:
        """The label of each pattern statistic, and then of each observable."""
        return quantity_labels(self.observables)

    @property
    def stored_bytes(self) -> int:
        return sum(source.stat().st_size if isinstance(source, Path) else len(source) for source in self.sources)

    def observed(self, times: slice = slice(None)) -> Iterator[list[Rows]]:
        """For each replicate, the rows of each sample of the observables at these successive times."""
        start, stop, _ = times.indices(len(self.times))
        for source in self.sources if self.observables else ():
            with _opened(source) as file:
                for group in range(file.num_row_groups if OBSERVED in file.schema_arrow.names else 0):
                    column = file.read_row_group(group, [OBSERVED], use_threads=False)[OBSERVED].combine_chunks()
                    if not column.null_count:
                        samples = [_rows_of(*field) for field in zip(column.type, column.flatten(), strict=True)]
                        for first in range(0, len(column), len(self.times)):
                            spans = (rows.between(first + start, first + stop) for rows in samples)
                            yield [Rows(values.copy(), ends) for values, ends in spans]  # frees the row group

    def pattern_blocks(self) -> Iterator[Patterns]:
        """The patterns as arrays of bytes, a few replicates at a time."""
        remainder: list[pa.Array] = []  # some files of format 1 split a replicate between two row groups
        for table in self.groups(PATTERN):
            letters = pa.concat_arrays([*remainder, *table[PATTERN].chunks])
            whole = len(letters) - len(letters) % len(self.times)
            remainder = [letters[whole:]]
            _, offsets, data = letters.buffers()
            ends = np.frombuffer(offsets, np.int64)[: whole + 1]
            if whole:
                yield Patterns(np.frombuffer(data or b"", np.uint8)[: ends[-1]], ends)

    def patterns(self) -> "pd.DataFrame":
        """Gives the pattern of cell types of every replicate at every stored time.

        Returns:
            A table with a row for each replicate and time. Its columns are `replicate`, `time_h`, `step_h` (the time
            step that the replicate used, in hours) and `pattern`. A pattern is a string with ``V`` for each vegetative
            cell, ``H`` for each heterocyst and ``|`` for each break in the filament.

        Example:
            >>> patterns = hc.simulate(replicates=2, cells=10, hours=2).patterns()
            >>> patterns[["replicate", "time_h"]].to_numpy().tolist()
            [[0.0, 1.0], [0.0, 2.0], [1.0, 1.0], [1.0, 2.0]]
            >>> patterns["pattern"].str.count("H").tolist()
            [0, 0, 0, 0]
        """
        return pa.concat_tables(self.groups(PATTERN)).to_pandas()

    def states(self, replicate: int | None = None) -> "pd.DataFrame":
        """Gives the state of every cell of the kept replicates, at 0 h, every `keep_every` hours, and at the end.

        Args:
            replicate: The number of one kept replicate. By default, all of them.

        Returns:
            A table with a row for each cell and time. Its columns are `replicate`, `time_h`, `cell` (the position in
            the filament, from 0), `is_heterocyst`, `size_um`, `generation` (the number of divisions since the start),
            each variable and per-cell parameter of the model, `cell_id` and `parent_id` (as in `lineage`), and `piece`
            (the number of the piece of a broken filament). A species is given as a concentration. A variable that is
            named like one of the first six columns gets the word "value" added to its name. An ensemble that was
            stored in format 1 lacks the last three columns.

        Example:
            >>> states = hc.simulate(replicates=1, cells=10, hours=2).states(0)
            >>> len(states.query("time_h == 0"))
            10
            >>> states.groupby("time_h")["HetR"].mean().index.tolist()
            [0.0, 0.5, 1.0, 1.5, 2.0]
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
        """Gives the birth, fate and parent of every cell that lived in the kept replicates from 0 h on.

        Args:
            replicate: The number of one kept replicate. By default, all of them.

        Returns:
            A table with a row for each cell, and these columns. A value that is unknown or does not apply is missing.

            - `replicate`, `cell_id` and `parent_id`. A cell ends when it divides, and both daughters get new ids.
            - `born_h` and `ended_h`: the times of its birth, and of its division or death.
            - `fate`: "divided", "died" or "alive".
            - `committed_h`: the time at which it became a heterocyst.
            - `imposed`: whether a protocol made it a heterocyst, or it started as one.
            - `cells_left` and `cells_right`: at commitment, the number of cells between it and the nearest older
              heterocyst on each side.
            - `setback`: the furthest that it got towards commitment before its signal fell back, from 0 to 1.

        Example:
            >>> lineage = hc.simulate(replicates=1, cells=10, hours=24).lineage()
            >>> founders = lineage[lineage["parent_id"].isna()]
            >>> len(founders)
            10
            >>> sorted(set(lineage["fate"]))
            ['alive', 'divided']
        """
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
        """Follows one cell back in time: gives its states, and before its birth those of its ancestors.

        Args:
            cell_id: The id of the cell, from the column `cell_id` of `lineage` or `states`.
            replicate: The number of the kept replicate that the cell belongs to. By default, the first replicate.

        Returns:
            The rows of `states` that belong to the cell or to one of its ancestors, in order of time.

        Example:
            >>> ensemble = hc.simulate(replicates=1, cells=10, hours=24, keep_every=12)
            >>> last_cell = ensemble.states()["cell_id"].iloc[-1]
            >>> ensemble.history(last_cell)["time_h"].tolist()
            [0.0, 12.0, 24.0]
        """
        replicate = self.provenance["settings"]["first_replicate"] if replicate is None else replicate
        parents = self.lineage(replicate).set_index("cell_id")["parent_id"].fillna(-1)
        if cell_id not in parents.index:
            raise HeterocystError(f"replicate {replicate} has no cell with the id {cell_id}. Its lineage lists them.")
        ancestry = [cell_id]
        while parents[ancestry[-1]] >= 0:
            ancestry.append(parents[ancestry[-1]])
        states = self.states(replicate)
        return states[states[ID if ID in states else "cell_id"].isin(ancestry)].reset_index(drop=True)

    def cell_states(self, replicate: int | None = None) -> "pd.DataFrame":
        """Like `states`, but the id and the piece keep their stored names, which cannot clash with a variable."""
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
        """The row groups that hold `column`. Each holds either patterns, or one replicate's states and lineage."""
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


def _rows_of(field: pa.Field, stored: pa.Array) -> Rows:
    """The rows of a sample, replicate after replicate. The field's name ends with their precision."""
    precision, (_, offsets, content) = np.dtype("<f4" if field.name.endswith("float32") else "<f8"), stored.buffers()
    ends = np.frombuffer(offsets, np.int64)[stored.offset :][: len(stored) + 1] // precision.itemsize
    return Rows(np.frombuffer(content, precision, ends[-1]), ends)


def _observables(provenance: dict[str, Any]) -> dict[str, str]:
    return provenance["description"].get("observables", {})


def column_for(variable: str) -> str:
    """The name of a variable's column in the table of states."""
    taken = (REPLICATE, TIME, "cell", "is_heterocyst", "size_um", "generation")
    return f"{variable} value" if variable in taken else variable


def open_folders(folders: Sequence[Path]) -> Ensemble:
    """Opens batches as one ensemble. Each path is a folder that `simulate` wrote, its file, or a folder of those."""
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
def _opened(source: Source, problem: str = "damaged. Delete it and simulate again.") -> Iterator[pq.ParquetFile]:
    try:
        with pa.OSFile(str(source)) if isinstance(source, Path) else pa.BufferReader(source) as stream:
            yield pq.ParquetFile(stream, page_checksum_verification=True)
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        raise HeterocystError(f"{_name(source)}: {problem}") from None


def _provenance(source: Source) -> dict[str, Any]:
    # The file may not be ours at all, so this message does not advise deleting it.
    problem = "not an ensemble, or one that is damaged or cut short. Name a folder that `heterocyst simulate` wrote."
    with _opened(source, problem) as file:
        provenance = json.loads(file.schema_arrow.metadata[METADATA_KEY])
        if provenance["format"] > FORMAT:
            raise UnsupportedError(
                f"{_name(source)}: stored in format {provenance['format']}, but this release reads up to "
                f"format {FORMAT}. Upgrade heterocyst."
            )
        _same_ensemble(provenance, provenance)  # fails if a part is missing
        return provenance | {"run_warnings": json.loads(file.metadata.metadata.get(RUN_WARNINGS_KEY, "[]"))}


def _same_ensemble(*both: dict[str, Any]) -> bool:
    """Whether two batches, given by their provenance, belong to one ensemble."""
    first, second = (
        (
            {key: value for key, value in (_LATER_SETTINGS | each["settings"]).items() if key not in _MAY_DIFFER},
            each["times"],
            each["variables"],
            [*_observables(each).items()],  # Their order is that of the stored samples.
        )
        for each in both
    )
    one, other = ([each["sbml"], each["description"], each["changes"], each.get("protocol", [])] for each in both)
    # The model's comments or layout may have changed between batches, which leaves its fingerprint the same.
    hashes = [each.get("fingerprints", {}).get("model") for each in both]
    return first == second and (one == other or (hashes[0] is not None and hashes[0] == hashes[1]))
