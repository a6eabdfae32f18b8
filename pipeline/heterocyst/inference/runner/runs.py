"""Many independent simulations: on threads or in shares for a cluster, and resumed after a kill."""

import io
import math
import threading
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.progress import Countdown
from heterocyst.common.shipped import SEARCH_CODE
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.timing import common_measure, exact_hours
from heterocyst.filament.settings import Settings
from heterocyst.inference.runner.parameter_space import Space
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.model import Model
from heterocyst.observations.matching import Target, counted
from heterocyst.storage.key import Key

_MOST_PARTS = 100
_RUNS_PER_MEASUREMENT = 16


def is_measured(run: int) -> bool:
    """Measuring the error would take longer than most runs of a search, so only some stand for the others."""
    return run % _RUNS_PER_MEASUREMENT == 0


def sampled_at(times: Iterable[float], model: Model, settings: Settings, measured: bool, **changes: int) -> Simulation:
    """One that stores these times, and ends with the last. Being `measured` changes only its warnings."""
    times = sorted(times)
    every = float(common_measure(*map(exact_hours, times)))
    fixed = {"hours": times[-1], "every": every, "keep": 0, "seed": changes.get("seed", settings.seed) % 2**63}
    return Simulation(
        model.until(times[-1]), settings.model_copy(update=changes | fixed), "warn" if measured else "ignore"
    )


def culture_at(
    times: Iterable[float],
    study: Study,
    condition: str,
    parameters: Mapping[str, float],
    measured: bool,
    **changes: int,
) -> Simulation:
    """A condition on top of these parameters, on the vector engine."""
    model = under_condition(
        study.base.with_parameters(parameters), study.changes_of(condition), f"the condition {condition}"
    )
    return sampled_at(times, model, study.config.settings("vector"), measured, **changes)


def key_of_counts(study: Study, targets: Sequence[Target], space: Space) -> Key:
    """Of the cultures that stand for these counts. The counts and the search decide the settings that it ignores."""
    key = Key.of(SEARCH_CODE, study.base, study.config.settings("vector"), ("replicates", "hours", "every", "keep"))
    conditions = [study.changes_of(target.condition) for target in targets]
    return key.with_inputs(observations=counted(targets, bool(space.labs)), conditions=conditions)


def seed_for(*numbers: int) -> int:
    """Another for each tuple."""
    return int(np.random.SeedSequence(numbers).generate_state(1, np.uint64)[0] >> 1)


def require_affordable(place: str, sets: int, cell_steps: float) -> None:
    if sets > limits.PARAMETER_SETS or sets * cell_steps > limits.SEARCH_CELL_STEPS:
        raise HeterocystError(
            f"{place}: {sets:,} sets of parameters, with {sets * cell_steps:.1g} steps of a cell, are past the limit "
            f"of {limits.PARAMETER_SETS:,} sets or {limits.SEARCH_CELL_STEPS:.0g} steps. Ask for fewer."
        )


@dataclass(frozen=True)
class Results:
    """A row for each run. That of a run that failed is NaN."""

    rows: np.ndarray
    errors: np.ndarray
    doubts: np.ndarray

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in vars(self).items():
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:  # undated
                    np.save(member, array)
        return buffer.getvalue()

    @classmethod
    def read(cls, path: Path) -> "Results":
        try:
            with np.load(io.BytesIO(path.read_bytes())) as stored:
                return cls(**stored)
        except (zipfile.BadZipFile, ValueError, TypeError, EOFError):
            raise HeterocystError(
                f"{path}: not a share of a search, or one that is damaged or cut short. Run its job again."
            ) from None

    @classmethod
    def joined(cls, parts: Sequence["Results"]) -> "Results":
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("rows", "errors", "doubts")))

    @classmethod
    def gathered(cls, shares: Sequence[Path], count: int) -> "Results | None":
        """From the files of all shares, in order."""
        found = cls.joined([*map(cls.read, shares)]) if shares else None
        if found and len(found.rows) != count:
            raise HeterocystError(
                f"{shares[0]}: the shares hold {len(found.rows):,} runs, not {count:,}. Name each once."
            )
        return found

    def split(self, counts: Sequence[int]) -> list["Results"]:
        pieces = (np.split(array, np.cumsum(counts)[:-1]) for array in vars(self).values())
        return [Results(*arrays) for arrays in zip(*pieces, strict=True)]

    def doubts_about(self, place: str, describe: Callable[[int], str], noun: str = "sets of parameters") -> list[str]:
        """How many failed or have a warning, with the first of each. It is an error if all failed."""
        if (self.errors != "").all():
            raise HeterocystError(
                f"{place}: no set of parameters could be simulated. At {describe(0)}: {self.errors[0]}"
            )
        outcomes = {"could not be simulated, and have no values": self.errors, "have a warning": self.doubts}
        return [
            f"{place}: {len(found):,} of {len(messages):,} {noun} {outcome}. "
            f"The first is at {describe(int(found[0]))}: {messages[found[0]]}"
            for outcome, messages in outcomes.items()
            if len(found := np.flatnonzero(messages != ""))
        ]


@dataclass(frozen=True)
class Runs:
    """`run(number)` gives a row of `width` values, and its warnings."""

    count: int
    width: int
    run: Callable[[int], tuple[np.ndarray, Sequence[str]]]
    key: Key

    def results(self, threads: int = 1, folder: Path | None = None, share: tuple[int, int] = (0, 1)) -> Results:
        """Of the k-th of n shares. Parts are kept in `folder` as they finish, and taken from there if they are."""
        first, end = (self.count * k // share[1] for k in (share[0], share[0] + 1))
        size = math.ceil(self.count / _MOST_PARTS)
        spans = [range(start, min(start + size, end)) for start in range(first, end, size)] or [range(0)]
        name = fingerprint((self.key, self.count))
        paths = {span: folder / name / f"{span.start}-{span.stop}.npz" for span in spans if folder}
        found = {span: part for span, path in paths.items() if (part := _stored(path))}
        abandoned = threading.Event()

        def work(span: range) -> Results:
            part = self._part(span, abandoned)
            if folder:
                write_file(paths[span], part.to_bytes())
            return part

        if waiting := [span for span in spans if span not in found]:
            # Even a single thread is a worker, because Ctrl-C must not land inside an engine's callback.
            with (
                ThreadPoolExecutor(threads) as pool,
                Countdown(dict.fromkeys(waiting, 1), "parts", patience=5) as countdown,
            ):
                try:
                    for span, part in zip(waiting, pool.map(work, waiting), strict=True):
                        found[span] = part
                        countdown.finish(span)
                finally:
                    abandoned.set()
        return Results.joined([found[span] for span in spans])

    def _part(self, span: range, abandoned: threading.Event) -> Results:
        rows, errors, doubts = np.full((len(span), self.width), np.nan), [""] * len(span), [""] * len(span)
        for place, number in enumerate(span):
            if abandoned.is_set():
                raise CancelledError
            try:
                rows[place], messages = self.run(number)
                doubts[place] = next(iter(messages), "")
            except HeterocystError as error:
                errors[place] = error.problems[0]
        return Results(rows, np.array(errors, str), np.array(doubts, str))


def _stored(path: Path) -> Results | None:
    try:
        return Results.read(path)
    except (HeterocystError, FileNotFoundError):
        return None
