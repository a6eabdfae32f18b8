"""A study's model as the workflow writes it. This function is not part of the public interface."""

from heterocyst.exchange.cell import description_yaml
from heterocyst.model.model import Model


def description_and_sbml(model: Model, sbml_name: str) -> tuple[str, str]:
    """The text of a model's description, which names the file `sbml_name`, and its network as validated SBML."""
    return description_yaml(model, sbml_name), model.network.sbml
