"""The lines with which a run ends: warnings, obsolete results, verdicts, and where to look."""

import collections
import contextlib
import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

from heterocyst.workflow.obsolete_results import obsolete_results
from heterocyst.workflow.reruns import OPTIONAL_REASONS
from heterocyst.workflow.results_folder import Downloads, name_of
from heterocyst.workflow.staleness import JobFiles, Status
from heterocyst.workflow.study_files import StudyFiles


def summary(study: StudyFiles, statuses: Mapping[JobFiles, Status], downloads: Downloads) -> str:
    warnings = [*study.study.base.warnings, *study.study.warnings]
    warnings += [each for status in statuses.values() for each in status.warnings]
    # A result is still stale if, for example, one of its inputs was edited during the run.
    warnings += [
        f"{name_of(files.outputs[0])} is not up to date: {reason}. Run the workflow again."
        for files, status in statuses.items()
        if (reason := status.reason([*OPTIONAL_REASONS]))
    ][:1]
    lines = [f"Warning: {warning}" for warning in dict.fromkeys(warnings)]
    if obsolete := [*map(study.folder.name, obsolete_results(study))]:
        lines += ["No longer part of the study. To delete these files, add the target `remove_leftovers`:"]
        lines += [f"  {name}" for name in grouped_by_folder(obsolete)]
    outputs = {Path(file).name: file for files in statuses for file in files.outputs}
    if "claims.csv" in outputs:
        lines += _verdicts(downloads.path(outputs["claims.csv"]))
    report = outputs.get("report.html")
    lines += [f"Report: {name_of(report)}" if report else f"Results: {study.folder.name(study.results)}"]
    return "\n".join(lines)


def grouped_by_folder(names: Iterable[str]) -> list[str]:
    """Shortens a list of files to one line for each folder, as in `figures/{a.png,a.pdf}`."""
    folders = collections.defaultdict(list)
    for name in names:
        folder, _, file = name.rpartition("/")
        folders[folder].append(file)
    return [
        f"{folder}/{files[0] if len(files) == 1 else '{' + ','.join(files) + '}'}" for folder, files in folders.items()
    ]


def _verdicts(path: Path) -> list[str]:
    with contextlib.suppress(FileNotFoundError), path.open(encoding="utf-8") as table:
        counts = collections.Counter(row["verdict"] for row in csv.DictReader(table))
        if counts:
            return [f"Claims: {', '.join(f'{count} {verdict}' for verdict, count in counts.most_common())}."]
    return []
