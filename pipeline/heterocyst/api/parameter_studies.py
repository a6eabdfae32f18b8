"""Runs of many sets of parameters.

Each function takes a `config`: the path of one, a mapping of its keys, or just a Model. Further arguments are keys of
the config, or of the function's own section of it. With `out`, results go to that folder, from which a run that was
interrupted goes on.
"""

import contextlib
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from heterocyst.api.drawings import draw_posterior, draw_predictive, draw_scan
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.native import cores
from heterocyst.common.outputs import require_ours, write_outputs
from heterocyst.common.progress import say
from heterocyst.common.schema import Schema
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.common.tables import to_csv
from heterocyst.common.yamlfile import Document
from heterocyst.config.parameter_studies import Fit, Infer, Scan, Sobol
from heterocyst.config.study import Study, load_study
from heterocyst.inference.fitting.fit import Fitted, run_fit
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.posterior.model_choice import rank_models
from heterocyst.inference.posterior.posterior import Posterior
from heterocyst.inference.runner.results import Results
from heterocyst.inference.scans.grid import ParameterScan
from heterocyst.inference.scans.sobol import SobolAnalysis
from heterocyst.model.model import Model


@dataclass(frozen=True)
class Shared:
    """The workflow's config: a study, and the files in which other jobs have left their shares of its work."""

    study: Study
    runs: Sequence[Path] = ()
    predictions: Sequence[Path] = ()  # of a posterior, or of a fit's folds


Given = str | Path | Mapping[str, Any] | Model | Shared | None
Search = ParameterScan | SobolAnalysis | PosteriorEstimation
Kind = Literal["scans", "sobol", "infer"]
_PARTS = ".parts"
_POSTERIOR_TABLES = ("samples", "summary", "predictive", "left_out", "next_experiment")


def scan(
    config: Given = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """The statistics over a grid, such as `parameters={"d_p": [2, 10, 50]}`, or over a list of `points`.

    The table has the parameters, and then the columns of `statistics`. `name` chooses among a config's scans, and
    `protocol` is short for a condition that has it.
    """
    with _work(config, "scans", Scan, name or "scan", keys | {"parameters": parameters}) as work:
        return _run(work, "scans", _one_of(work.study, "scans", name), out, threads)


def sobol(
    config: Given = None,
    parameters: Mapping[str, Any] | None = None,
    *,
    name: str | None = None,
    out: str | Path | None = None,
    threads: int | None = None,
    **keys: Any,
) -> pd.DataFrame:
    """The share of a statistic's variance that each parameter causes between its bounds, and that noise does."""
    with _work(config, "sobol", Sobol, name or "sobol", keys | {"parameters": parameters}) as work:
        return _run(work, "sobol", _one_of(work.study, "sobol", name), out, threads)


def fit(config: Given = None, *, out: str | Path | None = None, threads: int | None = None, **keys: Any) -> Fitted:
    """The `parameters`, between their bounds, that bring the model closest to the `observations`."""
    with _work(config, "fit", Fit, None, keys) as work, tempfile.TemporaryDirectory() as scratch:
        folder, predicted = Path(scratch if out is None else out), [*map(Results.read, work.predictions)]
        return run_fit(work.study, folder, cores(threads), predicted)


def infer(config: Given = None, *, out: str | Path | None = None, threads: int | None = None, **keys: Any) -> Posterior:
    """The posterior of the `parameters`, uniform between their bounds, given the `observations`."""
    with _work(config, "infer", Infer, None, keys) as work:
        return _run(work, "infer", "", out, threads)


def choose(posteriors: Mapping[str, Posterior | str | Path]) -> pd.DataFrame:
    """Which model predicts left-out counts best. Each is what `infer` gave with `leave_out`, or its folder."""
    tables = {}
    for name, each in posteriors.items():
        file = None if isinstance(each, Posterior) else Path(each) / "left_out.csv"
        table = each.left_out if isinstance(each, Posterior) else pd.read_csv(file) if file and file.is_file() else None
        if table is None or not {"time_h", "counts", "distance", "score"} <= {*table}:
            raise HeterocystError(f"{file or name}: no predictions. Run `infer` with `leave_out: true`.")
        tables[str(name)] = table
    return rank_models(tables)


def search_in(study: Study, kind: Kind, name: str) -> Search:
    """Making it checks the problem."""
    if kind == "infer":
        return PosteriorEstimation(study)
    return ParameterScan(study, name) if kind == "scans" else SobolAnalysis(study, name)


def search_names(study: Study) -> list[tuple[Kind, str]]:
    config = study.config
    keys: list[tuple[Kind, str]] = [("infer", "posterior")] if config.infer else []
    keys += [("scans", name) for name in config.scans]
    keys += [("sobol", name) for name in config.sobol]
    return keys


def searches_in(study: Study) -> dict[tuple[Kind, str], Search]:
    return {key: search_in(study, *key) for key in search_names(study)}


def file_names(study: Study, kind: Kind, name: str) -> list[str]:
    endings = "png", study.config.figure_style.vector_format
    if kind != "infer":
        return [f"{name}.{ending}" for ending in ("csv", *endings)]
    assert study.config.infer
    wanted = True, True, True, study.config.infer.leave_out, study.config.infer.next_experiment
    tables = [f"{table}.csv" for table, is_wanted in zip(_POSTERIOR_TABLES, wanted, strict=True) if is_wanted]
    return tables + [f"{picture}.{ending}" for picture in ("corner", "predictive") for ending in endings]


def _contents(study: Study, search: Search, result: Any) -> list[bytes]:
    """In the order of `file_names`."""
    from heterocyst.figures.scans import draw_sobol
    from heterocyst.figures.style import rendered, styled

    style = study.config.figure_style
    with styled(style.font_size):
        if isinstance(search, PosteriorEstimation):
            tables = [table for name in _POSTERIOR_TABLES if (table := getattr(result, name)) is not None]
            pictures = [draw_posterior(result), draw_predictive(result, labels=study.config.labels)]
        elif isinstance(search, ParameterScan):
            tables, pictures = [result], [draw_scan(result, search.section.quantity, search.section.time)]
        else:
            tables, pictures = [result], [draw_sobol(result, search.section.quantity, search.time)]
        texts = [to_csv(table, 6 if isinstance(search, PosteriorEstimation) else 10).encode() for table in tables]
        return texts + [
            rendered(each, ending, style.dpi) for each in pictures for ending in ("png", style.vector_format)
        ]


def _run(work: Shared, kind: Kind, name: str, out: str | Path | None, threads: int | None) -> Any:
    search, names = search_in(work.study, kind, name), file_names(work.study, kind, name)
    parts, threads = None if out is None else Path(out) / _PARTS, cores(threads)
    if out is not None:
        require_ours(Path(out), names)
    results = Results.read_shards(work.runs, search.runs.count) or search.runs.results(threads, parts)
    result: Any
    if isinstance(search, PosteriorEstimation):
        result = search.posterior(
            results, Results.read_shards(work.predictions, search.prediction_count), threads, parts
        )
    else:
        result = search.table(results)
    if out is not None:
        write_outputs(Path(out), dict(zip(names, _contents(work.study, search, result), strict=True)))
    return result


def _one_of(study: Study, kind: Kind, name: str | None) -> str:
    known = getattr(study.config, kind)
    if name is None and len(known) == 1:
        return next(iter(known))
    if name not in known:
        asked = (
            f"has no `{kind}` named {name!r}" if name else f"name one of its `{kind}`" if known else f"has no `{kind}`"
        )
        raise HeterocystError(f"{study.place()}: {asked}. {suggest(name or '', known)}")
    return str(name)


@contextlib.contextmanager
def _work(config: Given, key: str, section: type[Schema], name: str | None, keys: dict[str, Any]) -> Iterator[Shared]:
    if isinstance(config, Shared):
        yield config
        return
    keys = {name: value for name, value in keys.items() if value is not None}
    if "protocol" in keys:
        keys["conditions"] = {"protocol": keys.pop("protocol")}
    if own := {name: keys.pop(name) for name in section.model_fields if name in keys}:
        keys[key] = {name: own} if name else own
    with tempfile.TemporaryDirectory() as scratch:
        data = (dict(config) if isinstance(config, Mapping) else {}) | keys
        if "observations" in data:
            data["observations"] = _as_files(data["observations"], Path(scratch))
        if isinstance(config, str | Path):
            study = load_study([Path(config)], data)
        else:
            model = data.pop("model", config if isinstance(config, Model) else DEFAULT_MODEL)
            given = {
                "model": model.network.source if isinstance(model, Model) else str(model),
                "conditions": {"wild_type": {}},
            }
            study = Study(
                Document(key.removesuffix("s"), given | data), [], model if isinstance(model, Model) else None
            )
        say(*study.notes)
        yield Shared(study)


def _as_files(observations: Any, folder: Path) -> list[Any]:
    """A DataFrame is written out, and is then read as any file is."""
    sources = []
    for number, each in enumerate(observations if isinstance(observations, list | tuple) else [observations], 1):
        source = dict(each) if isinstance(each, Mapping) else {"file": each}
        if isinstance(table := source.get("file"), pd.DataFrame):
            source["file"] = folder / f"table {number}.csv"
            table.to_csv(source["file"], index=any(table.index.names))
        sources.append(source | {"file": str(source["file"])} if "file" in source else source)
    return sources
