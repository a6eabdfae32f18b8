"""This package estimates posteriors by approximate Bayesian computation (ABC), and builds on them.

`estimation` drives the work. It simulates data sets from the prior (`simulated_data`, `summary_statistics`), collects
them in a `reference_table`, and turns that into a posterior by `regression`. New simulations at draws from the
posterior give the `predictions`, on which `model_choice` rests, and the `experimental_design`.
"""
