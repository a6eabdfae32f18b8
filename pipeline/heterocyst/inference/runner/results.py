"""Holds the results of many runs, and stores them as .npz files."""

import io
import zipfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heterocyst.common.errors import HeterocystError

_STORED_NAMES = ("rows", "errors", "doubts")  # In a file, the array of warnings is named "doubts".


@dataclass(frozen=True)
class Results:
    """The outcome of each of a number of runs, in their order."""

    rows: np.ndarray  # A row of values for each run, which are NaN if it failed
    errors: np.ndarray  # Why each run failed, or ""
    warnings: np.ndarray  # The first warning of each run, or ""

    @property
    def succeeded(self) -> np.ndarray:
        return self.errors == ""

    @property
    def _arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.rows, self.errors, self.warnings

    def to_bytes(self) -> bytes:
        """Returns the content of an .npz file. Its members have no date, so equal results give equal bytes."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name, array in zip(_STORED_NAMES, self._arrays, strict=True):
                with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                    np.save(member, array)
        return buffer.getvalue()

    @classmethod
    def read(cls, path: Path) -> "Results":
        """Reads a file whose content came from `to_bytes`."""
        try:
            with np.load(io.BytesIO(path.read_bytes())) as stored:
                return cls(*(stored[name] for name in _STORED_NAMES))
        except (zipfile.BadZipFile, KeyError, ValueError, TypeError, EOFError):
            raise HeterocystError(
                f"{path}: this is not a shard of simulations, or it is damaged or cut short. Run its job again."
            ) from None

    @classmethod
    def read_shards(cls, paths: Sequence[Path], count: int) -> "Results | None":
        """Reads and joins the files of all shards, which must hold `count` runs. Returns None without files."""
        if not paths:
            return None
        results = cls.concatenate([cls.read(path) for path in paths])
        if len(results.rows) != count:
            raise HeterocystError(
                f"{paths[0]}: the shards hold {len(results.rows):,} runs, not {count:,}. Name each shard once."
            )
        return results

    @classmethod
    def concatenate(cls, parts: Sequence["Results"]) -> "Results":
        return cls(*map(np.concatenate, zip(*(part._arrays for part in parts), strict=True)))

    def split(self, counts: Sequence[int]) -> list["Results"]:
        """Divides the runs into consecutive parts of these sizes."""
        pieces = (np.split(array, np.cumsum(counts)[:-1]) for array in self._arrays)
        return [Results(*arrays) for arrays in zip(*pieces, strict=True)]

    def summarise_warnings(
        self,
        place: str,
        describe: Callable[[int], str],
        noun: str = "sets of parameters",
        if_failed: str = "They have no values.",
        if_warned: str = "Their values are kept, but may be inaccurate.",
    ) -> list[str]:
        """Returns warnings that say how many runs failed and how many warned. Raises an error if all failed.

        `describe` gives the parameter values of a run as text, from its index. `if_failed` and `if_warned` are
        sentences that say what each outcome means for the result.
        """
        if not self.succeeded.any():
            raise HeterocystError(
                f"{place}: no set of parameters could be simulated. At {describe(0)}: {self.errors[0]}"
            )
        outcomes = {f"could not be simulated. {if_failed}": self.errors, f"gave a warning. {if_warned}": self.warnings}
        summaries = []
        for outcome, messages in outcomes.items():
            affected = np.flatnonzero(messages != "")
            if len(affected):
                first = int(affected[0])
                summaries.append(
                    f"{place}: {len(affected):,} of {len(messages):,} {noun} {outcome} "
                    f"The first of them had {describe(first)}. Its message was: {messages[first]}"
                )
        return summaries
