"""The memory that Python and the compiled kernel share."""

import numpy as np

# A filament is one array with a column for each cell. After these rows come the model's variables and
# whatever else a cell hands to its daughters; then the change of each variable in this step, and scratch.
SIZE, DIVIDE_AT, COMMIT_AT, RESET_AT, INTEGRAL, STEPS_ABOVE, GENERATION, FLAG, FIRST_VARIABLE = range(9)
SCRATCH_ROWS, IMPLICIT_SCRATCH_ROWS = 2, 4

# What the kernel is asked: to make the founders, to renew the readings, to take in what Python has changed, or to step
INITIALISE, UPDATE_READINGS, REINITIALISE, ADVANCE, ADVANCE_TILES = range(5)
# Why it returned
(
    DONE,
    OUT_OF_CAPACITY,
    TOO_FAST,
    DRIVEN_NEGATIVE,
    NOT_FINITE,
    ENGINE_FAILED,
    ENDLESS_EVENTS,
    BAD_OUTPUT,
    RATE_TOO_HIGH,
) = range(9)
EULER_FAILURES = TOO_FAST, NOT_FINITE  # that Rosenbrock's method may not have

# What the deterministic part of a run is right to, as a share of each variable's largest size
ACCURACY = 0.02
# The fastest reaction may relax by at most this much in one fast step; docs/explanation/numerics.md shows why.
MAX_RATE_TIMES_STEP = 0.3
MAX_DIFFUSION_NUMBER = 0.4  # explicit diffusion is unstable above 0.5
MAX_NOISY_DIFFUSION_NUMBER = 0.25  # above it, the shortest wave changes sign in every step
MAX_GROWTH_PER_UPDATE = 1 / 500  # of the division size


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()])


_SIZES_AND_LEVELS = (
    "growth_rate growth_noise initial_size initial_size_sd division_size division_size_sd daughter_share "
    "daughter_share_sd reset_level reset_level_sd integral integral_sd integral_per_reset_level"
)
RUN = _record(
    # where the run stands, and what stopped it
    "task count step step_key pair_key half halved until protocol_step samples culprit suspect ids rearranged "
    # what it is
    "seed replicate capacity block engine variables moving lasting_rows routes shares has_flag commits signal_row "
    "daughters_keep_hours dilutes dilutes_steadily can_break "
    "first_step last_step sample_steps keep_steps growth_steps check_steps unbroken_steps "
    # Rows that only some filaments have; 0 in the others. See life.py.
    "starts_row lowest_row born_row pole_row gain_row growth_row chance_row death_row id_row "
    # the lengths of tables, and addresses
    "readings traits outputs gates reading_table trait_table output_table gate_table lineage lineage_room "
    "roles role_constants role_outputs role_block "
    # See tiles.py. `origin` is the position of the first cell, and with `is_stepped` only growth is left to do.
    "origin is_stepped tiling",
    # A step of a protocol may cut a step in parts. `dt` is then the part from `begins` to `ends`, as shares.
    f"begins ends dt gain gain_variance too_long_by hours strength noise_sd initial_flag {_SIZES_AND_LEVELS}",
)
# The fields that follow the model's parameters, which a protocol may change
RUN_VALUES = ["routes", "shares", "unbroken_steps", "strength", *_SIZES_AND_LEVELS.split()]
VARIABLE_VALUES = ["noisy", "stages", "implicit", "diffusion", "end_leak", "most_relaxation"]
VARIABLE = _record(
    "variance_row "  # among the formulas of the noise; -1 if it has no draw of its own
    "noisy stages implicit gates diluted "
    "signed "  # it may be negative
    "was_negative",  # and has been
    "initial initial_sd volume diffusion end_leak most_relaxation "
    "peak "  # its largest size so far
    "checked_squares "  # of its changes; the fast stepper checks its step again at larger ones
    "jitter",  # the size of its recent noise
)
# Routes that convert one species to another, or that are noisy. Diffusion itself is in VARIABLE.
# In the pilot a route is mirrored: each cell then lies between two copies of itself.
ROUTE = _record("source target noisy mirrored gates", "rate end_leak gain")
# A route whose junctions differ has two rows from `gates` on: each cell's rate to the left, and to the right.
# They come from `rate`, or from the row of a rule. `variable` is the one that diffuses, or -1.
JUNCTION_RATES = _record("gates rule_row variable always_implicit route", "rate end_leak most_per_step")
READING = _record("kind row source_row")
OF_SIZE, OF_AGE, OF_GENERATION, OF_POSITION, OF_TO_END, OF_NEIGHBOURS = range(6)
TRAIT = _record("row purpose inherited signed", "mean sd")
OUTPUT = _record("row signed")  # where each output of the roles goes
# The purposes of draws. A variable's own are FIRST_VARIABLE_STREAM + 2 * its number for noise, and one more for its start.
(
    GROWTH_STREAM,
    INITIAL_SIZE_STREAM,
    DIVISION_SIZE_STREAM,
    DAUGHTER_SHARE_STREAM,
    RESET_LEVEL_STREAM,
    INTEGRAL_STREAM,
    FIRST_VARIABLE_STREAM,
) = range(7)
# A kept filament has one of these for each cell that ever lived, by its id. Times are NaN until they come.
LINEAGE = _record(
    "parent died imposed "
    "left right",  # vegetative cells between it and the nearest older heterocysts when it committed; -1 if none
    "born ended committed lost",  # the furthest that it got towards commitment before it fell back, as a share
)
# A species' share in a draw that several have in common. Those of one draw lie together, up to `end`.
NOISE_TERM = _record("variable row end")

# The stretch of a long filament that one thread steps. `edges` holds the `halo` columns on either side, as they were.
TILING = _record("cells capacity count first end width halo edges variables")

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
