"""Names the statuses of a parameter whose estimate depends on one of its bounds, and warns of them."""

from collections.abc import Iterable

from heterocyst.inference.runner.parameter_space import ParameterSpace

AT_BOUND, BOUNDED_BELOW, BOUNDED_ABOVE = "at a bound", "bounded below only", "bounded above only"


def bound_warnings(space: ParameterSpace, statuses: Iterable[str], point: Iterable[float]) -> dict[str, str]:
    """Returns a warning for each parameter with one of these statuses, by name. `point` is the estimate."""
    warnings = {}
    for name, status, coordinate in zip(space.names, statuses, point, strict=True):
        is_upper = coordinate > 0.5 if status == AT_BOUND else status == BOUNDED_BELOW
        side, other_side, beyond = ("upper", "below", "higher") if is_upper else ("lower", "above", "lower")
        bound = f"its {side} bound of {space.bounds[name][int(is_upper)]:g}"
        if status == AT_BOUND:
            warnings[name] = (
                f"the estimate of {name} is at {bound}, so the data limit it only from {other_side}, and its true "
                f"value may be {beyond}. Widen that bound."
            )
        elif status in (BOUNDED_BELOW, BOUNDED_ABOVE):
            warnings[name] = (
                f"the data limit {name} only from {other_side}. They allow values as far as {bound}, so its true "
                f"value may be {beyond} still. Widen that bound, or add data that tell such values apart."
            )
    return warnings
