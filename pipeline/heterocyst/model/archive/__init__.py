"""Finds the model in a COMBINE archive (Bergmann et al. 2014), which is read in memory and never unpacked."""
