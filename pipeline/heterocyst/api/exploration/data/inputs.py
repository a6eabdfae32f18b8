"""Turns the user's files into the arguments of `contrast` and `explain`, and into the command that does the same.

Those commands read all files with the same options. So a file with options of its own is first made a tidy table, and
the masks are joined in one. The page takes the same steps as the command, and so gets the same numbers.
"""

import itertools
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from heterocyst.analysis.contrast.labels import cultures_of, join_files, split_numbered_strains
from heterocyst.analysis.contrast.messages import Messages
from heterocyst.api.counts import read_counts
from heterocyst.api.exploration.data.counts import tidy_flags, tidy_text
from heterocyst.api.exploration.data.records import DataFile, Flags, Reading
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.samples import Sample

# The usual names of a control, from the most to the least certain
_CONTROLS = (r"^(wt|wild[ _-]?type)$", r"^(control|ctrl|parent(al)?)$", r"wt(?![a-z])|wild|control|ctrl", "7120")
_WORK = '"$work"/'  # the command's temporary folder


@dataclass
class Inputs:
    """The files and the options that `contrast` and `explain` are given."""

    paths: list[Path] = field(default_factory=list)
    flags: Flags = ()
    samples: list[Sample] = field(default_factory=list)
    is_simulated: bool = False
    warnings: list[str] = field(default_factory=list)  # of the steps that made tidy tables
    converted: list[str] = field(default_factory=list)  # the files of counts among their sources
    names: dict[str, str] = field(default_factory=dict)  # what messages should call each of those tables
    steps: list[str] = field(default_factory=list)  # the commands that make them
    words: list[str] = field(default_factory=list)  # the paths in the last command

    def command(self, name: str, flags: Flags, switches: Sequence[str] = ()) -> str:
        """Returns a shell script that runs `heterocyst NAME` on these files."""
        last = " ".join(["heterocyst", name, *self.words, *_words(self.flags + flags), *switches])
        lines = " &&\n".join([*["work=$(mktemp -d)"] * bool(self.steps), *self.steps, last])
        remark = "# The example is simulated. Download it from the page first.\n" * self.is_simulated
        return f"# Run this in the folder that holds your files.\n{remark}{lines}\n"

    @property
    def strains(self) -> list[str]:
        """The names that could be the control."""
        samples = self.samples
        if samples and (wild_type := suggested_control(_labels(samples))):  # which may be numbered, as in WT_1
            samples = list(split_numbered_strains(samples, re.split(r"[ _-]+(?=\S*\d+$)", wild_type)[0], Messages()))
        return _labels(samples)

    def samples_of(self, strain: str) -> list[Sample]:
        """The samples of a strain, whose name may be followed by further labels, as in `patS (nitrate, 30 °C)`."""
        name, _, group = strain.removesuffix(")").rpartition(" (")
        for wanted in ([strain], [name, group], [name, *group.split(", ")]):
            samples = self.samples and split_numbered_strains(self.samples, wanted[0], Messages())
            labels = {*map(normalise_label, wanted)}
            if own := [each for each in samples if labels <= {*map(normalise_label, each.labels.values())}]:
                return own
        return []


def suggested_control(strains: Sequence[str]) -> str | None:
    return next((name for pattern in _CONTROLS for name in strains if re.search(pattern, name, re.IGNORECASE)), None)


def inputs_of(read: Sequence[tuple[DataFile, Reading]], folder: Path) -> Inputs:
    """Takes the files that have samples, and writes any tidy tables to the folder."""
    counts, masks = ([each for each in read if each[0].kind == kind] for kind in ("counts", "mask"))
    inputs = Inputs(is_simulated=any(file.is_simulated for file, _ in read))
    samples: dict[str, Sequence[Sample]] = {}  # by the stem of the path, which stands in for a missing strain

    def free(stem: str) -> str:
        names = itertools.chain([stem], (f"{stem} ({number})" for number in itertools.count(2)))
        return next(name for name in names if name not in samples)

    def add_table(stem: str, name: str, text: str, step: str) -> None:
        (path := folder / f"{stem}.csv").write_text(text, "utf-8")
        inputs.paths.append(path)
        inputs.words.append(_WORK + shlex.quote(path.name))
        inputs.steps.append(f"{step} > {inputs.words[-1]}")
        inputs.names[str(path)] = name
        samples[stem] = read_counts(path, Options(), combine_replicates=True).samples

    stems = {file.path.stem for file, _ in counts}
    if not masks and len({reading.flags for _, reading in counts}) == 1 and len(stems) == len(counts):
        inputs.flags = counts[0][1].flags
    for file, reading in counts:
        if (stem := free(file.path.stem)) == file.path.stem and reading.flags == inputs.flags:
            inputs.paths.append(file.path)
            inputs.words.append(_word(file.path))
            samples[stem] = reading.samples
        else:
            flags = tidy_flags(file.path, reading.flags)
            step = " ".join(["heterocyst observed", _word(file.path), "--tidy", *_words(flags)])
            add_table(stem, file.name, tidy_text(file.path, flags), step)
            inputs.warnings += reading.warnings
            inputs.converted.append(file.name)

    by_header: dict[str, list[tuple[str, str]]] = {}
    for number, (file, reading) in enumerate(masks, 1):
        out, image = f"{_WORK}{number}", [f"--image={_word(reading.image)}"] if reading.image else []
        inputs.steps += [
            " ".join(["heterocyst trace", _word(file.path), *image, *_words(reading.flags), f"--out={out}"]),
            f"heterocyst observed {out}/cells.csv --tidy > {out}/tidy.csv",
        ]
        inputs.warnings += reading.warnings
        header, _, rows = reading.tidy.partition("\n")
        by_header.setdefault(header, []).append((f"{out}/tidy.csv", rows))
    for header, tables in by_header.items():
        text = f"{header}\n{''.join(rows for _, rows in tables)}"
        add_table(free("masks"), "the masks", text, f"awk 'NR == 1 || FNR > 1' {' '.join(word for word, _ in tables)}")
    inputs.samples = join_files(samples, Messages()) if samples else []
    return inputs


def _labels(samples: Sequence[Sample]) -> list[str]:
    """Returns the labels in the column of strains. If there is only one, any label that differs may be the control."""
    cultures, naming = cultures_of(samples)
    columns = {
        name: [*dict.fromkeys(filter(None, (each.labels[name] for each in cultures)))]
        for name in (cultures[0].labels if cultures else ())
        if name not in naming
    }
    varied = {name: labels for name, labels in columns.items() if len(labels) > 1}
    strains = [labels for name, labels in varied.items() if role_of(name) == "condition"]
    return [*dict.fromkeys(itertools.chain(*(strains or (varied or columns).values())))]


def _word(path: Path) -> str:
    """Returns the file's name for the shell, such that it cannot be taken for an option."""
    return shlex.quote("./" * path.name.startswith("-") + path.name)


def _words(flags: Flags) -> list[str]:
    return [f"--{name.replace('_', '-')}={shlex.quote(text)}" for name, text in flags]
