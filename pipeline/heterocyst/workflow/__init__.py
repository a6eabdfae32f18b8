"""What the Snakefile needs to run a study.

- `study_workflow` is the object that the Snakefile creates. It builds on `study_files`, which names each file.
- `job_settings` gives each job its settings and resources, and `steps` holds what the jobs run.
- `staleness` compares a stored result with its key, and `reruns` makes Snakemake recompute the stale ones.
- `summary` and `obsolete_results` give the messages at the end of a run.
- `snakemake_internals` is the only module that uses undocumented parts of Snakemake.
- `jobs`, `run` and `tasks` serve only users' copies of the Snakefiles of earlier releases.
"""

import shlex
import sys

HETEROCYST = f"{shlex.quote(sys.executable)} -m heterocyst"  # our command, even if it is not on the PATH
