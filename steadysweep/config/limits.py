"""Limits on input, each well above real use. docs/limits.md lists them for users."""

MAX_LOOP_STEPS = 100_000  # over all the loops of one config
MAX_OPERATOR_POWER = 1_000
MAX_STATES = 100_000  # of the basis; the memory for the unknowns usually ends before
MAX_SITES = 2_000
MAX_DIMENSION = 4_096  # of a matrix that is given as an array
MAX_POINTS = 100_000_000
MAX_AXES = 64  # the dimensions of a NumPy array, among which a state's count too
MAX_DERIVATIVE_ORDER = 20
MAX_CUMULANT_ORDER = 20
MAX_FLOQUET_ORDER = 500
MAX_DEFINITION_DEPTH = 100  # names defined through other names

MAX_CONFIG_BYTES = 4_000_000  # also the length of its text once aliases are expanded
MAX_ITEMS = 250_000  # YAML values and arithmetic signs, once aliases are expanded
MAX_NESTING = 50  # of YAML collections, and of the operations in one expression
MAX_NAME_LENGTH = 200
MAX_TABLE_BYTES = 32_000_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_CELLS = 4_000_000
MAX_TABLE_LINE = 100_000  # characters
MAX_FILE_BYTES = 300_000_000  # all the files of one config; the largest dense matrix fits
