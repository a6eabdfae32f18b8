"""The features that a generated model can have. Each is a function that adds to a Draft, called `d`.

Adding a feature, or changing their order, changes the model that each seed gives.
"""

from random_models.features import delays, description, molecules, network, partition, protocol, settings
from random_models.features.registry import REGISTERED


def _defined_in(*modules):
    return {name: each for m in modules for name, each in REGISTERED.items() if each.add.__module__ == m.__name__}


BASIC = _defined_in(settings, network, description, protocol)
PARTITION, MOLECULES = _defined_in(partition), _defined_in(molecules)
DELAYS = _defined_in(delays)
FEATURES = BASIC | PARTITION | MOLECULES | DELAYS


def can_meet(*names):
    """Returns whether one model can have all these features."""
    needed = {name for each in names for name in (each, *FEATURES[each].needs)}
    has_both_methods = "noise" in needed and not needed.isdisjoint(MOLECULES)
    return not has_both_methods and ("only_counts" not in needed or needed.isdisjoint([*molecules.CONTINUOUS, *DELAYS]))
