"""Writes a simulation's replicates to a Parquet file as they are computed."""

import functools
import json
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import replacing
from heterocyst.filament.ensemble.simulation import Replicate, Simulation
from heterocyst.filament.memory import layout
from heterocyst.model.description.partition import with_default_partition
from heterocyst.model.model import Model
from heterocyst.model.observables.parsing import ORDER
from heterocyst.storage.format import (
    CELL_FIELDS,
    FILE_NAME,
    FORMAT,
    FORMAT_WITHOUT_OBSERVABLES,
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
from heterocyst.storage.key import Key
from heterocyst.storage.reader import Ensemble

_GROUP_BYTES = 1_000_000  # the size of a row group of patterns
_BATCH_BYTES = 250_000  # of patterns
_REPLICATE_BYTES, _ROW_BYTES = 1000, 32  # roughly, beside the patterns
_PACKAGES = ("heterocyst", "antimony", "python-libsbml", "libroadrunner", "numba", "llvmlite", "numpy", "pyarrow")
_LINEAGE = pa.struct(
    [
        (name, pa.large_list(pa.from_numpy_dtype(np.dtype(kind))))
        for name, kind, *_ in [("id", "i8"), *layout.LINEAGE.descr]
    ]
)
# Keys of a description that the first release did not have. They are stored only if used, so that its batches match.
_LATER_KEYS = {"time_unit", "readings", "traits", "death", "dilutes", "polar", "chance", "partition", "observables"}


class _Rows(NamedTuple):
    """The rows of one replicate."""

    number: int
    step: float
    columns: dict[str, pa.Array]


def target_in(folder: Path) -> Path:
    """The path of the ensemble in a folder. It is an error if another kind of file has that name."""
    path = folder / FILE_NAME
    if path.exists() or path.is_symlink():
        try:
            Ensemble([path])
        except HeterocystError:
            raise HeterocystError(
                f"{path}: already there, and not an ensemble that this release can read. "
                "Move it or choose another folder."
            ) from None
    return path


def write_to_folder(simulation: Simulation, replicates: Iterable[Replicate], folder: Path) -> None:
    # Python opens the file, so that Arrow does not take its name for a URI.
    with replacing(target_in(folder)) as partial, partial.open("wb") as file:
        write(simulation, replicates, file)


def write(simulation: Simulation, replicates: Iterable[Replicate], sink: Any) -> None:
    """Writes the ensemble to an open binary file."""
    model = simulation.model
    names = (*CELL_FIELDS, ID, *[PIECE] * model.can_break, *model.network.variables, *model.per_cell_parameters)
    precision = np.float32 if simulation.fits_single_precision else np.float64
    state = pa.struct([(name, pa.large_list(pa.from_numpy_dtype(precision))) for name in names])
    columns = {REPLICATE: pa.int64(), TIME: pa.float64(), STEP: pa.float64(), PATTERN: pa.large_string(), STATE: state}
    provenance = _provenance(simulation)
    columns[LINEAGE] = _LINEAGE
    if samples := model.cell_samples:
        # The values of a variable are stored in the precision of the states.
        kinds = [precision if s.kind == ORDER and s.value in model.network.variables else np.float64 for s in samples]
        columns[OBSERVED] = pa.struct([(f"{k}_{np.dtype(kind)}", pa.large_binary()) for k, kind in enumerate(kinds)])
    schema = pa.schema(columns, {METADATA_KEY: json.dumps(provenance)})
    sampled, kept = np.array(simulation.timing.sample_times), np.array([*simulation.timing.kept_times.values()])
    options: dict[str, Any] = {"use_dictionary": False, "write_statistics": False, "write_page_checksum": True}
    if not simulation.budget.keep:  # Arrow ends a page only between batches, and holds it in memory twice.
        options["write_batch_size"] = max(1, _BATCH_BYTES // simulation.budget.capacity)
    with pq.ParquetWriter(sink, schema, compression=_compression(schema), **options) as writer:
        group: list[_Rows] = []
        size = 0
        for replicate in replicates:
            if replicate.states:
                given = {STATE: _states(replicate, names, precision), LINEAGE: _lineage(replicate)}
                _write_group(writer, kept, [_Rows(replicate.number, replicate.step, given)])
            buffers = pa.py_buffer(replicate.ends), pa.py_buffer(replicate.fates)
            patterns = pa.LargeStringArray.from_buffers(len(sampled), *buffers)
            given = {PATTERN: patterns} | (
                {OBSERVED: _observed(replicate, columns[OBSERVED], kinds)} if samples else {}
            )
            group.append(_Rows(replicate.number, replicate.step, given))
            size += replicate.fates.size + sum(rows.values.nbytes for rows in replicate.observed)
            size += _REPLICATE_BYTES + _ROW_BYTES * len(sampled)
            if size > _GROUP_BYTES:
                _write_group(writer, sampled, group)
                group, size = [], 0
        if group:
            _write_group(writer, sampled, group)
        if later := [warning for warning in simulation.warnings if warning not in provenance["warnings"]]:
            writer.add_key_value_metadata({RUN_WARNINGS_KEY: json.dumps(later)})


def _compression(schema: pa.Schema) -> str | dict[str, str]:
    """Snappy, except for the samples of the observables, which it would hardly shorten."""
    if OBSERVED not in schema.names:
        return "snappy"
    lists = [f"{name}.{field.name}.list.element" for name in (STATE, LINEAGE) for field in schema.field(name).type]
    return dict.fromkeys([REPLICATE, TIME, STEP, PATTERN, *lists], "snappy")


def _write_group(writer: pq.ParquetWriter, times: np.ndarray, group: list[_Rows]) -> None:
    """One row group, with a row for each replicate and time. Each empty column is one array, which is much quicker."""
    numbers, steps, given = zip(*group, strict=True)
    plain = {
        REPLICATE: np.repeat(numbers, len(times)),
        STEP: np.repeat(steps, len(times)),
        TIME: np.tile(times, len(group)),
    }
    columns = {name: _array(values) for name, values in plain.items()}
    columns |= {name: pa.chunked_array([each[name] for each in given]) for name in given[0]}
    rows = len(group) * len(times)
    arrays = [columns[field.name] if field.name in columns else pa.nulls(rows, field.type) for field in writer.schema]
    writer.write_table(pa.Table.from_arrays(arrays, schema=writer.schema))


def _array(values: np.ndarray) -> pa.Array:
    # pa.array would import pandas, which takes longer than a short simulation.
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def _states(replicate: Replicate, names: tuple[str, ...], precision: type) -> pa.Array:
    offsets = _array(np.cumsum([0, *(state.shape[1] for state in replicate.states)]))
    rows: np.ndarray = np.concatenate(replicate.states, axis=1, dtype=precision)
    return pa.StructArray.from_arrays([pa.LargeListArray.from_arrays(offsets, _array(row)) for row in rows], names)


def _observed(replicate: Replicate, struct: pa.StructType, precisions: Sequence[type]) -> pa.Array:
    """The rows of each sample as bytes, which Parquet writes four times as fast as lists."""
    fields = []
    for rows, precision in zip(replicate.observed, precisions, strict=True):
        values: np.ndarray = np.ascontiguousarray(rows.values, precision)
        buffers = map(pa.py_buffer, (rows.ends * values.itemsize, values))
        fields.append(pa.Array.from_buffers(pa.large_binary(), len(rows.ends) - 1, [None, *buffers]))
    return pa.Array.from_buffers(struct, len(fields[0]), [None], children=fields)


def _lineage(replicate: Replicate) -> pa.Array:
    """The lineage, which goes into the last state row. It starts with the cells that are stored for 0 h."""
    ended, parents = replicate.lineage["ended"], replicate.lineage["parent"]
    is_kept, stored_ids = ~(ended <= 0), replicate.states[0][len(CELL_FIELDS)]
    # A cell that ends at exactly 0 h may do so before or after the state is stored.
    for cell in np.flatnonzero(ended == 0):
        is_kept[cell] = cell in stored_ids or (parents[cell] >= 0 and is_kept[parents[cell]])
    ids = np.flatnonzero(is_kept)
    cells = replicate.lineage[ids]
    cells["parent"][~np.isin(cells["parent"], ids)] = -1
    offsets = _array(np.array([0] * len(replicate.states) + [len(ids)]))
    columns = [ids, *(cells[field.name].copy() for field in [*_LINEAGE][1:])]
    return pa.StructArray.from_arrays(
        [pa.LargeListArray.from_arrays(offsets, _array(column)) for column in columns], fields=[*_LINEAGE]
    )


def _provenance(simulation: Simulation) -> dict[str, Any]:
    model = simulation.model
    return {
        "format": FORMAT if model.observables else FORMAT_WITHOUT_OBSERVABLES,
        "model": model.network.id,
        **written_model(model),
        "parameters": model.parameters,
        "variables": {name: model.network.units.labels.get(name, "") for name in model.network.variables},
        "held": model.per_cell_parameters,
        "can_break": model.can_break,
        "settings": simulation.settings.model_dump() | {"keep": simulation.budget.keep},
        "times": simulation.timing.sample_times,
        "stepper": simulation.stepper,
        "warnings": simulation.warnings,
        "fingerprints": Key.of_ensemble(model, simulation.settings).fingerprints,
        "versions": _versions(),
    }


@functools.cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}


def written_model(model: Model) -> dict[str, Any]:
    """The parts of the provenance that hold the model's text."""
    description = with_default_partition(model.network, model.description)
    left_out: dict[str, Any] = {"network": True, "treatments": True}  # The protocol holds what was really set.
    if description.noise.method == "langevin":  # Stored batches lack this default, as they lack the later keys.
        left_out["noise"] = {"method"}
    return {
        "sbml": model.network.sbml,
        "description": _without_unused(description.model_dump(exclude=left_out)),
        "protocol": model.written_protocol,
        "changes": dict(model.overrides),
    }


def _without_unused(section: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_unused(value) if key in ("growth", "differentiation") and value else value
        for key, value in section.items()
        if value or isinstance(value, float) or key not in _LATER_KEYS
    }
