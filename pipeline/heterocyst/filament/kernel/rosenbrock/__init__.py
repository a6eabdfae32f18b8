"""The careful stepper: each cell chooses its own implicit steps, and finds its switches and events."""
