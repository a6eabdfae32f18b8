"""Says what of an immutable object goes to another process."""

import dataclasses
from typing import Any


def without_caches(instance: Any) -> dict[str, Any]:
    """Returns the fields of a dataclass, to serve as its `__getstate__`.

    Cached properties are left out. Some cannot be pickled, and a cached hash of text is wrong in another process.
    """
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}
