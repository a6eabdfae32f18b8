"""Generated test models; see docs/developing.md."""
