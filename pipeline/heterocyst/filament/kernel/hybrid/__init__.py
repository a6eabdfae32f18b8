"""The general path of the exact method: counted species jump, and the Rosenbrock integrator does all that lies between.

Start with step.py.
"""
