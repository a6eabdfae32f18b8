"""The growing filament: transport, noise, growth, division and differentiation, on either engine.

Each subfolder imports only those after it: `ensemble`, `integrator_choice`, `runtime`, `kernel`, `memory`.
"""
