"""Observables: formulas of aggregates over cells, such as `mean(HetR)`, and what each filament gives for them."""
