"""Holds the reference engine, which follows docs/explanation/definition.md literally.

It is slow and plain, and shares no numerical code with the fast engines, which are tested against it. A *moment* is a
time at which something discrete happens, such as an event, a commitment or a division.

Section of the page   File
The state             network.py (what each name is), cells.py (what each cell holds)
Changed values        changes.py
The start             start.py
Between moments       equations.py, which integration.py solves
Counted molecules     channels.py (what can fire), firing.py, dependence.py (whether the rest affects the firings)
At one moment         moment.py, events.py, partition.py
What is stored        run.py

formulas.py and evaluator.py are the interface to libSBML and libRoadRunner.
"""
