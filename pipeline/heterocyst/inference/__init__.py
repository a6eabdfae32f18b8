"""All that runs many parameter sets."""
