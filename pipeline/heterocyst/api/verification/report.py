"""The result of `verify`, and how it is printed."""

from dataclasses import dataclass

import pandas as pd

# A check that could detect only a difference of this many times the quantity's scale tells nothing.
_UNINFORMATIVE = 10


@dataclass(frozen=True, repr=False)
class Verification:
    """The result of `verify`. Printing it gives a short table, and says how the study was shortened.

    Attributes:
        table: One row for each `condition`, `check` ("trajectories" or "distributions") and `quantity`. `cells` and
            `hours` say how much of the study was run, and `where` is the time and place at which the quantity came
            nearest to failing. `difference` is the difference between the engines there, and `detectable` is the
            smallest one that would have failed. Both are fractions of the variable's largest value, or of the
            reference's variance for a variance. `passed` says whether the engines agree.
        notes: Sentences that say what was changed to fit the budget, and what the run did not reach.

    Example:
        >>> result = hc.verify(changes={"expression_noise": 0}, cells=2, hours=0.05)
        >>> result.table["check"].unique().tolist()
        ['trajectories', 'distributions']
    """

    table: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        """Whether the engines agree in every row of the table."""
        return bool(self.table["passed"].all())

    def __repr__(self) -> str:
        table = self.table
        if table["condition"].nunique() > 1:  # for each check, show the failures and the nearest miss
            nearness = (table["difference"] / table["detectable"]).fillna(0)
            nearest = nearness.groupby([table["condition"], table["check"]]).idxmax()
            table = table[table.index.isin(nearest) | ~table["passed"]]
        result = table["passed"].map({True: "agrees", False: "DIFFERS"})
        shown = table.drop(columns=["passed", *["condition"] * (table["condition"].nunique() == 1)]).assign(
            difference=[_percentage(fraction, 2) for fraction in table["difference"]],
            detectable=[_percentage(fraction, 1) for fraction in table["detectable"]],
            result=result.mask(table["passed"] & (table["detectable"] >= _UNINFORMATIVE), "cannot tell"),
        )
        rows = [[*shown.columns], *shown.to_numpy().tolist()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        verdict = f"{(~self.table['passed']).sum()} of {len(self.table)} comparisons with the reference engine failed."
        advice = ["Try a shorter step, or the integrator rosenbrock."] * (not self.passed)
        return "\n".join([*lines, "", *self.notes, verdict, *advice])


def _percentage(fraction: float, decimals: int) -> str:
    return f"{fraction:.{decimals}%}" if fraction < _UNINFORMATIVE else f"over {_UNINFORMATIVE:.0%}"
