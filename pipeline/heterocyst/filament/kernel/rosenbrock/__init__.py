"""The Rosenbrock integrator: each cell takes adaptive implicit steps, and locates its discontinuities and events."""
