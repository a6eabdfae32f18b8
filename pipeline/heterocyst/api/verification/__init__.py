"""Verifies a study by running a shortened form of it on its fast engine and on the reference engine.

`study` has `verify`, which divides a budget of work among the conditions. `comparisons` compares the engines on one
condition, using the `runs` of its `variants`. `report` holds and prints the result.
"""
