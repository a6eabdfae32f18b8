"""Snakemake in a new process whose libraries are already imported, which is most of the time of a dry run."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(
    ["snakemake.cli", "pandas", "libsbml", "antimony", "heterocyst.workflow.jobs", "heterocyst.storage.writer"]
)


def dry_run(folder, *arguments):
    """All that it prints."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        process = _PROCESSES.Process(target=_main, args=(folder, [*map(str, arguments)], output.name))
        process.start()
        process.join()
        said = output.read()
    assert process.exitcode == 0, said[-6000:]
    return said


def _main(folder, arguments, output):
    from snakemake.cli import main

    with Path(output).open("a") as file:
        os.dup2(file.fileno(), 1), os.dup2(file.fileno(), 2)
    os.chdir(folder)
    sys.argv = ["snakemake", *arguments, "--dry-run", "--cores", "2"]
    main()
