"""Runs the workflow's local sensitivity analysis. This function is not part of the public interface."""

from pathlib import Path

from heterocyst.common.files import write_file
from heterocyst.filament.settings import Settings
from heterocyst.inference.scans.local_sensitivity import perturbed_sums
from heterocyst.model.model import Model


def write_perturbations(model: Model, settings: Settings, path: Path, quantity: str) -> None:
    """Simulates the model with each parameter lowered and raised, and writes each replicate's final sums as Parquet."""
    write_file(path, perturbed_sums(model, settings, quantity).to_parquet())
