"""The reference engine: docs/explanation/definition.md, followed literally.

It shares no numerical code with the fast engines.

Section of the page   File
The state             network.py (what each name is), cells.py (what each cell holds)
Changed values        changes.py
The start             start.py
Between moments       equations.py, which integration.py solves
At one moment         moment.py
What is stored        run.py

formulas.py and evaluator.py are the interface to libSBML and libRoadRunner.
"""
