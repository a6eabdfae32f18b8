"""Runs Snakemake in a forked process that has already imported its libraries, which saves most of a dry run's time."""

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
    """Returns everything that a dry run prints."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        process = _PROCESSES.Process(target=_main, args=(folder, [*map(str, arguments)], output.name))
        process.start()
        process.join()
        printed = output.read()
    assert process.exitcode == 0, printed[-6000:]
    return printed


def _main(folder, arguments, output):
    from snakemake.cli import main

    with Path(output).open("a") as file:
        os.dup2(file.fileno(), 1), os.dup2(file.fileno(), 2)
    os.chdir(folder)
    sys.argv = ["snakemake", *arguments, "--dry-run", "--cores", "2"]
    main()
