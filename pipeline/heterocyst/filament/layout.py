"""The memory that Python and the compiled kernel share."""

import numpy as np

# A filament is one array with a column for each cell. After these rows come the model's variables and
# whatever else a cell hands to its daughters; then the change of each variable in this step, and scratch.
SIZE, DIVIDE_AT, COMMIT_AT, RESET_AT, INTEGRAL, STEPS_ABOVE, GENERATION, FLAG, FIRST_VARIABLE = range(9)
SCRATCH_ROWS, IMPLICIT_SCRATCH_ROWS = 2, 4

# Why the kernel returned
DONE, OUT_OF_ROOM, TOO_FAST, NEEDS_CARE, NOT_FINITE, ENGINE_FAILED, ENDLESS_EVENTS = range(7)

# What the deterministic part of a run is right to, as a share of each variable's largest size
ACCURACY = 0.02
# The fastest reaction may relax by at most this much in one fast step; docs/numerics.md shows why.
RATE_TIMES_STEP = 0.3

VEGETATIVE, HETEROCYST = b"VH"


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


RUN = _record(
    # where the run stands, and what stopped it
    "count step step_key until samples culprit suspect "
    # what it is
    "seed replicate capacity block engine variables lasting_rows routes shares has_flag signal daughters_keep_hours "
    "last_step sample_steps keep_steps growth_steps check_steps unbroken_steps",
    "too_long_by dt hours strength noise_sd initial_flag growth_rate growth_noise integral_per_reset_level "
    "initial_size initial_size_sd division_size division_size_sd daughter_share daughter_share_sd "
    "reset_level reset_level_sd integral integral_sd",
)
VARIABLE = _record(
    "variance_row "  # among the formulas of the noise; -1 if it has no draw of its own
    "noisy stages implicit "
    "signed "  # it may be negative
    "was_negative",  # and has been
    "initial initial_sd volume diffusion end_leak "
    "peak "  # its largest size so far
    "checked_squares "  # of its changes; the fast stepper checks its step again at larger ones
    "jitter",  # the size of its recent noise
)
# Routes that convert one species to another, or that are noisy. Diffusion itself is in VARIABLE.
# In the pilot a route is mirrored: each cell then lies between two copies of itself.
ROUTE = _record("source target noisy mirrored", "rate end_leak gain")
# A species' share in a draw that several have in common. Those of one draw lie together, up to `end`.
SHARE = _record("variable row end")

EVENT = _record("first_assignment end starts_true persistent values_from_trigger has_priority")
# The careful stepper's own. It works on one vector of cells at a time; the time is one more variable.
SOLVER_TABLES = "order starts diagonals columns entry_rows entry_columns entry_slots whole targets"
SOLVER_ROWS = "values stages flows gains kicks weights matrix spare sides pending saved"
SOLVER = _record(
    "size entries guards jumps events assignments rounds choices "
    # addresses
    "slopes slope_constants slope_outputs switches switch_constants switch_outputs event_table "
    f"{SOLVER_TABLES} {SOLVER_ROWS}",
    "tolerance",
)
