"""Defines the keys of a claims file, which holds statements with criteria that a run can meet or fail."""

import re
from typing import Self

from pydantic import Field, model_validator

from heterocyst.common.schema import Number, Schema


class Criterion(Schema):
    """One measurement of a run, and the range in which it must lie. Give `above`, `below` or both."""

    that: str
    """What is measured, in a few words for the tables and the report."""
    measure: str
    """A formula of measurements, such as `interval_mean(wild_type, 24)`. The manual's page on claims lists the
    measurements.
    """
    above: Number | None = None
    """The value that the measurement must exceed."""
    below: Number | None = None
    """The value that the measurement must stay under."""

    @model_validator(mode="after")
    def _can_fail(self) -> Self:
        if self.above is None and self.below is None:
            raise ValueError("a criterion needs `above`, `below` or both")
        return self

    @property
    def wanted(self) -> str:
        """The range in words, such as "above 9 and below 11"."""
        bounds = {"above": self.above, "below": self.below}
        return " and ".join(f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None)


class Claim(Schema):
    """A statement about a model, with the criteria that decide whether a run reproduces it."""

    statement: str
    """The claim, as a sentence."""
    criteria: tuple[Criterion, ...] = Field(min_length=1)
    """The criteria, all of which must hold for the claim to be reproduced."""


class Claims(Schema):
    """A claims file lists statements about one model, which the workflow tests on its simulations."""

    model: str
    """The id of the model that the claims are about. With any other model, their verdict is `not run`."""
    claims: tuple[Claim, ...]
    """The claims, which are numbered in this order."""

    def mentions(self, condition: str) -> bool:
        """Returns whether any criterion measures this condition."""
        word = re.compile(rf"(?<!\w){re.escape(condition)}(?!\w)")
        return any(word.search(criterion.measure) for claim in self.claims for criterion in claim.criteria)
