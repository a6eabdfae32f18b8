"""The rows of a filament's array, and the codes and limits that Python and the kernel agree on."""

from heterocyst.filament.memory.records import LineageEntry

# A filament is one array with a column for each cell. After these rows come the model's variables and
# whatever else a cell hands to its daughters; then the change of each variable in this step, and scratch rows.
SIZE, DIVIDE_AT, COMMIT_AT, RESET_AT, INTEGRAL, STEPS_ABOVE, GENERATION, FLAG, FIRST_VARIABLE = range(9)
SCRATCH_ROWS, IMPLICIT_SCRATCH_ROWS = 2, 4
# With counted species, more scratch rows follow: three, then the inputs of the firing function, then the queue.
NEXT_CHANNEL, HELD_SIGNAL, CHANGED_AT, FIRST_FIRING_INPUT = range(IMPLICIT_SCRATCH_ROWS, IMPLICIT_SCRATCH_ROWS + 4)
ELAPSED, HAZARD, DUE = NEXT_CHANNEL, HELD_SIGNAL, CHANGED_AT  # what the general path keeps in those three
QUEUE_ROWS = 4
BUFFERED_DRAWS = 64  # pairs of random numbers for firings

# The kernel's tasks
INITIALISE = 0  # draw the first cells
UPDATE_READINGS = 1
REINITIALISE = 2  # take in what Python has changed
ADVANCE = 3
ADVANCE_TILES = 4
ROUND_COUNTS = 5
FIRE_GATHERED = 6  # see kernel/triggers.py

# Why the kernel returned
DONE = 0
OUT_OF_CAPACITY = 1
TOO_FAST = 2  # a variable changes too fast for the integrator
DRIVEN_NEGATIVE = 3  # a species is at 0, and its drift is negative
NOT_FINITE = 4
ENGINE_FAILED = 5
ENDLESS_EVENTS = 6
BAD_OUTPUT = 7  # a rule that the description names is not finite, or is a negative rate
RATE_TOO_HIGH = 8  # a rule for growth or transport needs a shorter step
BAD_PARTITION = 9  # a formula gives the daughters a value that is not finite, or must not be negative
BAD_PROPENSITY = 10  # it is negative or not finite
TOO_MANY_FIRINGS = 11
INTERRUPTED = 12  # Python raised an exception when the kernel called it
NEGATIVE_COUNT = 13  # an event gives one
BAD_DELAY = 14  # it is negative or not finite
QUEUE_FULL = 15  # an event is pending more often than its queue has slots
BAD_ASSIGNMENT = 16  # an event gives a value that is not finite
BAD_PRIORITY = 17  # that of an event which is due is not a number
# Those that no other method would avoid
MODEL_FAILURES = BAD_OUTPUT, BAD_PARTITION, BAD_PROPENSITY, TOO_MANY_FIRINGS, NEGATIVE_COUNT, BAD_DELAY
EVENT_FAILURES = ENDLESS_EVENTS, BAD_DELAY, BAD_ASSIGNMENT, BAD_PRIORITY, QUEUE_FULL  # which name an event
EULER_FAILURES = TOO_FAST, NOT_FINITE  # which the Rosenbrock integrator may not have

# The kinds of reading, in the order in which they are updated. The neighbours' means must come last.
OF_SIZE, OF_AGE, OF_GENERATION, OF_POSITION, OF_TO_END, OF_NEIGHBOURS = range(6)
READING_CODES = {
    "size": OF_SIZE,
    "age": OF_AGE,
    "generation": OF_GENERATION,
    "position": OF_POSITION,
    "to_end": OF_TO_END,
}

# Streams of random numbers. Variable k has FIRST_VARIABLE_STREAM + 2k for its noise, and the next for its start.
GROWTH_STREAM = 0
INITIAL_SIZE_STREAM = 1
DIVISION_SIZE_STREAM = 2
DAUGHTER_SHARE_STREAM = 3
RESET_LEVEL_STREAM = 4
INTEGRAL_STREAM = 5
FIRST_VARIABLE_STREAM = 6

ACCURACY = 0.02  # of the deterministic part of a run, as a fraction of each variable's largest magnitude
MAX_RATE_TIMES_STEP = 0.3  # for a reaction under Euler-Maruyama, which inflates a variance by 18% at this bound
MAX_DIFFUSION_NUMBER = 0.4  # explicit diffusion is unstable above 0.5
MAX_NOISY_DIFFUSION_NUMBER = 0.25  # above it, the shortest wave changes sign in every step
MAX_GROWTH_PER_UPDATE = 1 / 500  # of the division size

LINEAGE = LineageEntry.dtype  # as results store it

MAX_EVENT_BIT = 62  # of a signed 64-bit integer
