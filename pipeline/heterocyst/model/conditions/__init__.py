"""Applies conditions and protocols to a Model, and checks them before anything runs."""
