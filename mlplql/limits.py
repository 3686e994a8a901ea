"""Size limits, checked before anything is allocated. docs/reference.md lists them."""

from mlplql.errors import UsageError
from mlplql.options import table
from mlplql.options.mentions import opt

# Runs of this many symbols or more share one cell of the length histogram, as in kernels.h.
LONG_RUN = 64

STATES = 1000
WINDOW_CELLS = 2**24
SYMBOL_LENGTH = 200
FASTQ_RECORD = 2**28
TABLE_ROW = 2**26
COUNT_FILE_BYTES = 2**29
WORKBOOK_BYTES = 2**30  # unpacked
WEIGHTED_SYMBOLS = 10**10
QL_ORDER = 1_000_000

MODEL_FILE_BYTES = 2**18
MODEL_NESTING = 8
EXPRESSION_LENGTH = 2000
EXPRESSION_NESTING = 40
DERIVED = 100

# A Newton step costs about parameters³ + parameters × states³.
FREE_PARAMETERS = 700
DERIVATIVE_CELLS = 2**22
PROFILED_PARAMETERS = 42
ROBUST_CONTEXTS = 1024
GROUP_CELLS = 2**28  # records or blocks × window cells
PASSAGE_STATES = 30
FORECAST_CONTEXTS = 1024
FORECASTS = 5000
RATE_STATES, RATES = 60, 250  # a Newton step costs about states⁴ × rates
SEGMENT_CELLS = 2**16
GROUPS = 1000
PHASES = table.PHASES
LAGS, LAG = 200, 10**7
GRID_POINTS = 40_000
PL_STEPS = 101  # in a window, where there are no counts to limit it
FACTOR_LEVELS = 100
GRID_BYTES = 2**31
SIMULATED_CELLS = 25_000_000


def check_cells(size: int, width: int, phases: int = 1) -> None:
    """Raise a UsageError if the size^width windows of each phase are too many to count."""
    if width > LONG_RUN or size**width * phases > WINDOW_CELLS:
        in_phases = f" in {phases:,} phases" if phases > 1 else ""
        raise UsageError(
            f"windows of {width:,} symbols on {size:,} states{in_phases} need more than the limit "
            f"of {WINDOW_CELLS:,} cells; narrow them by a lower {opt.order} or {opt.width}, or "
            f"merge states with {opt.group}"
        )
