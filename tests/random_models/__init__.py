"""Generates test models, and compares the fast engines on them with the reference engine.

generator.py   a model from a seed, built from features/ with the help of draft.py
case.py        a generated model as plain data and as files
runs.py        simulates a case through the public interface
relations.py   pairs of runs that must agree (metamorphic tests)
invariants.py  what must hold on every path of a run
trial.py       compares two runs, and gives a verdict
shrinker.py    reduces a failing case to a small one
"""
