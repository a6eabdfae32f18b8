"""An estimate of the numerical error, and the warning that it may become."""

from typing import NamedTuple

from heterocyst.filament.memory.layout import ACCURACY

CELL_COUNT = "the number of cells"
VARIANCE_ACCURACY = 0.2  # relative
FEWEST_MOLECULES = 2  # in a cell; no time step suits the Langevin noise of fewer


class Estimate(NamedTuple):
    """The error of the quantity that is least accurate."""

    size: float = 0.0  # as a fraction of that quantity's scale
    quantity: str = ""
    hours: float = 0.0  # when it shows
    statistic: str = ""  # mean or variance, if the filament is stochastic
    is_scarce: bool = False  # Noise keeps taking the species to 0, so the error falls only as the root of the step.

    @property
    def excess(self) -> float:
        """The error divided by the promised accuracy."""
        return self.size / (VARIANCE_ACCURACY if self.statistic == "variance" else ACCURACY)

    def in_words(self) -> str:
        if self.statistic:
            scale = "" if self.statistic == "variance" else " of its largest value"
            return (
                f"the {self.statistic} of {self.quantity} may be off by {self.size:.0%}{scale} or more, at "
                f"{self.hours:.4g} h. Runs with two step lengths differ by more than their sampling error, as they do "
                "if a noisy species is very fast, or if noise often takes it to 0 or across a threshold."
            )
        return (
            f"{self.quantity} may be off by {self.size:.0%} of its largest value. Two runs of different accuracy "
            f"differ by more than {ACCURACY:.0%} from time {self.hours:.4g} on, as they do if a network is chaotic, "
            "sits on an unstable state or a threshold, has very short pulses, or both reacts and diffuses very fast."
        )
