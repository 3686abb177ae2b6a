"""Limits on input, each well above real use. docs/limits.md lists them for users."""

MAX_LOOP_STEPS = 100_000  # over all the loops of one config
MAX_OPERATOR_POWER = 1_000
MAX_DIMENSION = 4_096
MAX_POINTS = 100_000_000
MAX_DERIVATIVE_ORDER = 20
MAX_FLOQUET_ORDER = 500
MAX_DEFINITION_DEPTH = 100  # names defined through other names
