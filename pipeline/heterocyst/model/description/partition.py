"""Works out what the daughters of a dividing cell get of each of its values."""

from heterocyst.model.description.schema import SPLIT, Description
from heterocyst.model.network.network import Network


def declared_amounts(network: Network) -> list[str]:
    """Returns the variable species that the file declares as amounts, apart from boundary species."""
    species = {name: network.species[name] for name in network.variables if name in network.species}
    return [name for name, s in species.items() if s.in_amounts and not s.boundary and name not in network.starts_as]


def with_default_partition(network: Network, description: Description) -> Description:
    """Returns the description with an entry in `partition` for each species that is split by default."""
    growth = description.growth
    if growth is None or not (amounts := declared_amounts(network)):
        return description
    partition = dict.fromkeys(amounts, SPLIT) | growth.partition
    return description.model_copy(update={"growth": growth.model_copy(update={"partition": partition})})
