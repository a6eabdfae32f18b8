"""What copies of the second released Snakefile import from here. Our own Snakefile does not use it."""

from heterocyst.workflow.study_workflow import Run

__all__ = ["Run"]
