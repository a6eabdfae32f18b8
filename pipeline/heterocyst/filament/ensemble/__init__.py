"""Running the replicates of an ensemble, or one cell alone."""
