"""The functions that draw figures. Each returns a Matplotlib figure, and all take the same options for its look."""
