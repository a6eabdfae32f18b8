"""Sets limits, far above real use, past which input is refused at once. docs/reference/limits.md lists them."""

# Input
FILE_BYTES = 50_000_000  # a model, and any file without a limit of its own
ARCHIVE_BYTES = 200_000_000  # a COMBINE archive, packed or unpacked
ARCHIVE_MEMBERS = 10_000  # the files in a COMBINE archive
RESULT_BYTES = 2_000_000_000  # a stored table of results
SETTINGS_BYTES = 1_000_000  # a YAML file
SETTINGS_VALUES = 100_000  # the values in a YAML file, with its aliases expanded
COUNTS_BYTES = 200_000_000  # a file of counts
TABLE_CELLS = 40_000_000  # the rows times the columns of a table of counts
LONGEST_INTERVAL = 100_000  # the cells in one counted interval
FORMULA_DEPTH = 100  # the nesting of a formula
FORMULA_TERMS = 50_000  # the terms of a formula, with rules and functions written out
OBSERVABLES = 500  # the observables of a model
SUBMODELS = 1_000  # the submodels of a model, written out
ELIMINATIONS = 10_000_000  # the operations of the LU decomposition in one implicit step

# Images
IMAGE_PIXELS = 100_000_000  # the width times the height of a mask or an image
IMAGE_BYTES = 1_000_000_000  # all its channels, once decompressed
IMAGE_CHANNELS = 16  # the channels of an image
MASK_OBJECTS = 200_000  # the separate objects in one mask

# The page
PAGE_FILES = 400  # the files in one tab
PAGE_BYTES = 2_000_000_000  # the files in all tabs, which are kept in a temporary folder
PAGE_TABS = 32  # the tabs that hold files
PAGE_JOBS = 2  # the explanations that run at once

# Simulations
REPLICATES = 1_000_000  # in one ensemble
CELLS_REACHED = 20_000_000  # the cells that one filament could grow to
FILAMENT_BYTES = 1_400_000_000  # the memory of one filament, with its stored patterns
OUTPUT_BYTES = 20_000_000_000  # an ensemble before compression
KEPT_BYTES = 200_000_000  # the kept states of one filament
TIME_POINTS = 100_000  # the stored times of a run
STEPS = 100_000_000  # the time steps of a run
FIRINGS = 10_000_000_000  # the firings and hops in one filament with counted species
PENDING_FIRINGS = 4_096  # of one event in one cell
TRANSPORT_STAGES = 200  # the stages that diffusion takes within one time step
EXPLORED_SECONDS = 60  # the wait of the page for one batch of filaments with counted molecules
EXPLORED_CELL_STEPS = 500_000_000  # the cells times the time steps to which the page's controls may raise a filament
EXPORTED_CELLS = 1_000  # the cells of an exported filament
PROTOCOL_STEPS = 2_000  # the steps of one protocol

# Parameter studies
PARAMETER_SETS = 100_000  # the sets of parameter values that one study simulates
SCAN_ROWS = 20_000_000  # the rows of a scan's table
PARAMETER_STUDY_CELL_STEPS = 10**15  # the time steps of a study, summed over all its cells
