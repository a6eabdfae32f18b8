"""Tells stochastic models from deterministic ones."""

from heterocyst.model.model import Model


def is_stochastic(model: Model) -> bool:
    """Whether it draws random numbers as time passes. Those of the initial cells do not depend on the step."""
    description = model.description

    def is_drawn(keys: tuple[str | int, ...]) -> bool:
        if keys[-1] in ("chance", "strength") or keys == ("growth", "noise"):
            return keys[-1] != "strength" or bool(description.noise.species)
        is_initial = keys[1:2] == ("initial_size",) or (
            keys[0] == "traits" and description.traits[str(keys[1])].inherited
        )
        return keys[0] != "initial_sd" and keys[-1] == "sd" and bool(description.growth) and not is_initial

    roles = [name for keys, name in description.values() if is_drawn(keys)]
    return any(model.coupling.varies(name) or phase.value(name) for name in roles for phase in (model, *model.phases))
