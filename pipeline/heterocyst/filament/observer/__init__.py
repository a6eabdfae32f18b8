"""The compiled function that sums up a filament's cells for the observables, whenever the kernel stores a pattern.

It is compiled apart from the kernel, and only for a model that has observables. runtime/observer.py owns its memory.
"""
