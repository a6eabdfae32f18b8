"""Step-size control: the elementary controller of Hairer, Nørsett and Wanner (1993, section II.4)."""

from heterocyst.filament.kernel.simd import Lanes, at_least, at_most, inline, sqrt, where
from heterocyst.filament.memory.layout import MAX_RATE_TIMES_STEP

_SAFETY = 0.9
_MIN_FACTOR, _MAX_FACTOR = 0.1, 100.0  # by which one step may differ from the last
_APPROACH = 0.5  # of the time that is left before a kept state


@inline
def next_step_size(hours: Lanes, error: Lanes, accepted: Lanes, proposed: Lanes) -> Lanes:
    """The step at which the error norm would be just below 1. The estimate of RODAS4 grows as the fourth power.

    `hours` is the step that was tried. If that was cut short of the `proposed` one and accepted, the proposal stands.
    """
    following = hours * at_most(at_least(_SAFETY / sqrt(sqrt(error)), _MIN_FACTOR), _MAX_FACTOR)
    return where(accepted, where(hours < proposed, at_least(following, proposed), following), following)


@inline
def limit_before_kept_state(proposed: Lanes, hours_left: Lanes, fastest_rate: Lanes) -> Lanes:
    """A long step damps the noise of fast species. So the steps shrink geometrically until they resolve those."""
    return at_most(proposed, at_least(hours_left * _APPROACH, MAX_RATE_TIMES_STEP / fastest_rate))
