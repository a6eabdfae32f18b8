"""What the Snakefile needs: a study's files (agenda), each job's settings (tasks), and what a job runs (steps)."""

import shlex
import sys

HETEROCYST = f"{shlex.quote(sys.executable)} -m heterocyst"  # the command, whatever is on the PATH
