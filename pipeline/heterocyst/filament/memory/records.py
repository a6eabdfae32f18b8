"""The records that Python shares with the kernel, like C structs.

Python holds each as a NumPy structured array of the class's `dtype`, and reads `run["clock"]["step"]`. The kernel gets
a pointer to the same memory, and reads `run.clock.step`. A nested record lies at a constant offset, and costs nothing.
"""

import inspect
from typing import ClassVar, TypeAlias

import numpy as np

Address: TypeAlias = int  # of memory that Python keeps alive, or of a compiled function
Row: TypeAlias = int  # the number of a row of the filament's array; see layout.py


class Record:
    """Turns the annotations of a subclass into a structured dtype. A flag or an integer takes 64 bits."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        plain = {bool: np.int64, int: np.int64, float: np.float64}
        fields = inspect.get_annotations(cls).items()
        cls.dtype = np.dtype([(name, plain.get(kind) or kind.dtype) for name, kind in fields])


def set_fields(record: np.ndarray | np.void, **values: float) -> None:
    for name, value in values.items():
        record[name] = value


class Clock(Record):
    """The time, in steps from time 0. A pre-culture has negative steps."""

    step: int
    first_step: int
    last_step: int
    hours: float  # at the last step
    # A protocol may cut a step into parts. The current part lies between these two fractions of the step.
    begins: float
    ends: float
    dt: float  # the length of that part, in hours


class Schedule(Record):
    """What is due when."""

    until: int  # the step at which the kernel returns
    protocol_step: int  # the step at which the protocol next acts
    sample_steps: int  # between stored patterns
    keep_steps: int  # between kept states
    growth_steps: int  # between updates of the cells' sizes; 0 without growth
    check_steps: int  # between checks for stiffness


class RandomState(Record):
    """The keys of the counter-based random numbers; see kernel/random_numbers.py."""

    seed: int
    replicate: int
    halved: bool  # each step is one half of a step of another run, whose noise the two halves add up to
    half: int  # which of the two halves this is
    step_key: int
    pair_key: int  # the same for both halves
    roundings: int  # how often the counted species have been rounded so far


class Failure(Record):
    """Details of why the kernel stopped early."""

    index: int  # of the variable, event, output or route that failed
    suspect: int  # Euler-Maruyama: the first cell of the block to check. Rosenbrock: the variable with the worst error.
    too_long_by: float  # the factor by which the step is too long
    value: float  # that a formula of the partition gave, or the firings that the run would need


class Counts(Record):
    """The size of the model."""

    variables: int  # with the values that are held between steps, such as readings and traits
    dynamic: int  # the first variables, which have equations
    has_flag: bool  # the heterocyst flag is an input of the engine, before the variables
    routes: int
    noise_terms: int


class Noise(Record):
    strength: float
    sd: float  # of a Wiener increment in this step: the square root of strength × dt


class Growth(Record):
    """The values of the description's section `growth`. A rate that is a rule has a row, and is 0 here."""

    rate: float
    noise: float
    dilutes: bool
    dilutes_steadily: bool  # as a flow within each step, and not at each update of the sizes
    initial_size: float
    initial_size_sd: float
    division_size: float
    division_size_sd: float
    division_size_varies: bool  # It is then an output, which must be brought up to date before cells can divide.
    daughter_share: float
    daughter_share_sd: float


class PendingGrowth(Record):
    """What each cell has grown since the sizes were last updated."""

    mean: float
    variance: float


class Differentiation(Record):
    """The values of the description's section `differentiation`."""

    enabled: bool
    initial_flag: float
    reset_level: float
    reset_level_sd: float
    integral: float
    integral_sd: float
    integral_per_reset_level: float
    unbroken_steps: int  # `unbroken_hours`, in steps
    exact_unbroken_steps: float  # not rounded up, for a signal that is followed within steps
    daughters_keep_hours: bool


class Rows(Record):
    """The rows that only some filaments have. A row that is absent is 0."""

    inherited: int  # how many rows, from the first on, a cell hands to its daughters
    signal: Row  # the signal for commitment
    lowest_signal: Row  # the lowest value that events gave the signal in this step
    triggers: Row  # the first of one for each event: whether its trigger was true when it was last evaluated
    next_due: Row  # the earliest due time of the pending firings, if any event has a delay
    queues: Row  # the first row of the queues of the events with a delay
    piece_start: Row  # 1 in the first cell of each piece
    birth_time: Row
    pole: Row  # 1 where the older pole is on the right
    growth_rate: Row
    pending_growth: Row  # each cell's own, if the growth rate is a rule
    commitment_rate: Row
    death_rate: Row
    cell_id: Row  # the index into the lineage


class Table(Record):
    """An array of records."""

    address: Address
    length: int


class Tables(Record):
    readings: Table  # of Reading
    traits: Table  # of Trait
    outputs: Table  # of Output
    partition: Table  # of PartitionFormula
    junction_rates: Table  # of JunctionRates
    hops: Table  # of Route, for those that move counted molecules
    lineage: Table  # of LineageEntry; it grows with each birth
    lineage_capacity: int


class Function(Record):
    """Compiled formulas, with the signature that engines/engine.py gives, and the arrays that they use."""

    address: Address
    block: int  # the most cells in one call, which is the length of a row of the outputs
    constants: Address
    outputs: Address


class Triggers(Record):
    """All but the first two are only for events under Euler-Maruyama; see kernel/triggers.py."""

    read_size: bool  # so they are tested between growth and division
    hold_division: bool  # Cells have grown to their division size, and wait for that test.
    enabled: bool
    read_filament: bool  # so they are tested again after commitment, growth and death
    time: float  # of the test that is under way, in hours
    test: Function  # whether an event may have to fire in a cell
    kernel: Address  # that of the Rosenbrock integrator
    chosen: Address  # the positions of up to one vector of cells
    cells: Address  # their rows, in double precision
    inputs: Address  # of the switches


class Partition(Record):
    """What daughters get other than a copy; see partition_formulas.py."""

    enabled: bool
    has_acted: bool  # values have jumped, and the integrator has yet to take that in
    of_mother: int  # this many of the first formulas are evaluated in the mother, and the rest in each daughter


class Firings(Record):
    """Only with counted species. The channels are those of the reactions, then each hop to the left and the right."""

    has_flows: bool  # some continuous variable changes
    follows_signal: bool  # each step keeps the integral and the clock of commitment up to date itself
    stopped: int  # one more than a channel that a continuous species has kept from firing; 0 if there is none
    tally: Address  # the firings of each channel so far
    until_check: int  # the firings before the kernel next calls `check`
    check: Address  # see runtime/firing_monitor.py
    draws: int  # the random numbers made so far
    buffer: Address  # of random numbers
    buffered: int  # how many pairs of them are still unused


class FiringCode(Record):
    """The compiled functions of engines/firing_code.py."""

    scalar: Address
    vector: Address
    constants: Address
    inputs: int
    reactions: int  # the channels before the hops
    nothing: int  # the row of the changes that changes nothing


class Tile(Record):
    """Only for a long filament that is stepped in tiles; see runtime/tiles.py."""

    tiling: Address  # of a Tiling
    origin: int  # the position of the tile's first cell in the whole filament
    is_stepped: bool  # the tiles have taken the steps, so only growth and sampling are left to do
    has_grown: bool  # the cells' growth in these steps is done too


class Observer(Record):
    """Only with observables. The kernel calls this function whenever it has stored a pattern."""

    address: Address  # see observer/
    workspace: Address  # see observer_records.py


class Run(Record):
    """One running filament."""

    task: int  # what the kernel is asked to do; see layout.py
    count: int  # of cells
    capacity: int  # the length of a row
    samples: int  # how many patterns are stored so far
    can_break: bool
    rearranged: bool  # cells were born, died or were edited since the readings were last updated
    clocks_are_zero: bool  # commitment has needed no unbroken time so far, so the row STEPS_ABOVE need not be moved
    clock: Clock
    schedule: Schedule
    random: RandomState
    failure: Failure
    counts: Counts
    noise: Noise
    growth: Growth
    pending_growth: PendingGrowth
    partition: Partition
    differentiation: Differentiation
    rows: Rows
    tables: Tables
    engine: Function  # the drifts and the noise of the network
    roles: Function  # the rules that the description names, such as a growth rate
    partition_formulas: Function
    triggers: Triggers
    tile: Tile
    firings: Firings
    firing_code: FiringCode
    observer: Observer


class Variable(Record):
    """One variable of the network."""

    variance_row: int  # among the formulas of the noise; -1 if it has no noise increment of its own
    noisy: bool
    stages: int  # of explicit diffusion; 0 if it does not diffuse
    implicit: bool  # it diffuses by an implicit step
    junction_row: Row  # see JunctionRates; 0 if all junctions are alike
    diluted: bool
    splits: bool  # daughters share it in proportion to their sizes
    signed: bool  # it may be negative
    was_negative: bool  # its own equation has taken it below 0
    initial: float
    initial_sd: float
    volume: float  # the amount that a value of 1 stands for
    molecule: float  # the value that one molecule adds; 0 if it is not counted
    diffusion: float  # per hour
    end_leak: float
    max_rate_times_step: float  # the stiffness that Euler-Maruyama accepts
    peak: float  # its largest magnitude so far
    checked_squares: float  # Euler-Maruyama checks for stiffness again when its squared changes add up to more
    recent_noise: float  # Rosenbrock: a decaying maximum of its noise increments


# The fields of Run and of Variable that follow the model's parameters, which a protocol may change
RUN_PARAMETERS = ["counts", "noise", "growth", "differentiation"]
VARIABLE_PARAMETERS = ["noisy", "stages", "implicit", "diffusion", "end_leak", "max_rate_times_step", "molecule"]


class Route(Record):
    """Transport that converts one species to another, or that is noisy. Diffusion itself is in Variable."""

    source: int
    target: int
    noisy: bool
    mirrored: bool  # each cell lies between two copies of itself; see integrator_choice/first_choice.py
    junction_row: Row
    rate: float
    end_leak: float
    volume_ratio: float  # of the source to the target


class JunctionRates(Record):
    """How to work out the rates of a route whose junctions differ."""

    junction_row: Row  # each cell's rate to the left. The next row has its rate to the right.
    rule_row: Row  # of the rule that gives the rate; 0 if it is the constant `rate`
    variable: int  # that diffuses; -1 for a conversion
    always_implicit: bool
    route: int  # its number in the description
    rate: float
    end_leak: float
    max_rate_times_step: float


class NoiseTerm(Record):
    """One species' part in the noise of a reaction that changes several. The terms of a reaction are adjacent."""

    variable: int
    row: int  # of its coefficient, among the formulas of the noise
    end: int  # the first term of the next reaction


class Reading(Record):
    kind: int  # see layout.py
    row: Row
    source_row: Row


class Trait(Record):
    row: Row
    stream: int  # of random numbers
    inherited: bool
    signed: bool
    mean: float
    sd: float


class Output(Record):
    """Where the value of a rule that the description names is put."""

    row: Row
    signed: bool


class PartitionFormula(Record):
    variable: int  # that it sets; -1 for a derived constant, which is only checked
    signed: bool


class LineageEntry(Record):
    """A kept filament has one for each cell that ever lived. A time is NaN until it comes."""

    parent: int
    died: bool
    imposed: bool  # a protocol made it a heterocyst
    # The vegetative cells between it and the nearest older heterocyst when it committed; -1 if there was none
    left: int
    right: int
    born: float
    ended: float
    committed: float
    lost: float  # the largest fraction of the way to commitment from which it fell back


class TileBounds(Record):
    """One of a long filament's tiles. It ends where the next one starts."""

    start: int
    target: int  # where it starts once the cells that are ready have divided
    mothers: int  # how many of its cells are ready to divide after these steps


class Tiling(Record):
    """The stretch of tiles that one thread steps."""

    run: Address  # of the whole filament, as it was before these steps
    cells: Address  # of the whole filament
    bounds: Address  # the TileBounds of all tiles, and of one more at the end
    divides: bool  # some cells of the filament are ready to divide
    first: int  # the stretch's first tile
    end: int
    halo: int  # the cells on either side of a tile that are stepped with it
    # Copies of the cells that another thread may overwrite
    head: Address  # from a halo before the stretch up to the target of its first tile
    edge: Address  # the halo after the stretch, and then after each next tile
    variables: Address  # two copies: as they were before these steps, and one that gathers `checked_squares`


class Event(Record):
    """An SBML event. Its assignments are those from `first_assignment` up to `end`."""

    first_assignment: int
    end: int
    starts_true: bool
    persistent: bool
    values_from_trigger: bool
    has_priority: bool
    has_delay: bool
    # Its queue of pending firings; see event_queues.py
    queue: int  # the first row, among those of all queues in the same place
    slots: int
    slot_rows: int


class Sparsity(Record):
    """Arrays of integers that describe the Jacobian and its LU factors; see engines/sparsity.py."""

    order: Address  # of elimination
    starts: Address  # the first slot of each row
    diagonals: Address  # the slot of each row's diagonal
    columns: Address  # by slot
    # By nonzero entry of the Jacobian
    entry_rows: Address
    entry_columns: Address
    entry_slots: Address


class Roots(Record):
    """The root functions, whose changes of sign mark the discontinuities of the network."""

    count: int
    jumps: int  # at this many of the first, a rate or a trigger may jump
    whole: Address  # by function, whether each whole number is a root, as for `floor`
    rows: Address  # see kernel/rosenbrock/root_finding.py


class Events(Record):
    count: int
    assignments: int  # of all events together
    tie_breaks: int  # how many have been drawn so far
    fired: int  # a bit for each event that has fired; the last bit serves all events from MAX_EVENT_BIT on
    table: Address  # of Event
    targets: Address  # the variable of each assignment
    queues: Address  # of the events without a delay
    saved: Address  # a row for each assignment: the value from the trigger time of the firing that is under way


class Channels(Record):
    """For the general path of the exact method. Each firing of a channel makes one or more changes in its cell."""

    function: Function  # for its outputs, and the order of the channels, see engines/hybrid_system.py
    count: int
    reactions: int  # the channels before the hops
    is_still: bool  # nothing changes between firings
    starts: Address  # the first change of each channel, and then the number of all changes
    targets: Address  # the variable of each change
    guarded: Address  # by change, whether it is of a continuous species that it must not take below 0


class Solver(Record):
    """The Rosenbrock integrator's workspace for one vector of cells. The time is one more variable."""

    tolerance: float
    size: int  # the variables and the time
    entries: int  # of the Jacobian that are not always 0
    noise_draws: int  # how many this vector of cells has had in this step of the filament
    propagates_rounding: bool  # set for the rest of the run once a step has needed unusually many attempts
    jacobian: Function  # for the outputs of these two, see engines/rosenbrock_system.py
    switches: Function
    sparsity: Sparsity
    roots: Roots
    events: Events
    channels: Channels
    matrix: Address  # a row for each slot: -J, and then its LU factors
    stages: Address  # a row for each stage and variable
    # Each of the rest has a row for each variable.
    values: Address
    transport: Address  # the constant rate at which transport changes it in this step of the filament
    drift_sums: Address  # what the drift and transport have added in this step of the filament
    noise_sums: Address  # what noise has added
    gross_rates: Address  # the size that its rate would have if no terms cancelled
    diagonal: Address  # of the Jacobian
    scratch: Address
