"""Size limits, checked before anything is allocated. docs/reference.md lists them."""

STATES = 1000
WINDOW_CELLS = 2**24
SYMBOL_LENGTH = 200
FASTQ_RECORD = 2**28
TABLE_ROW = 2**26
COUNT_FILE_BYTES = 2**29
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
CLUSTER_TERMS = 4096
PASSAGE_STATES = 30
GRID_POINTS = 40_000
PL_STEPS = 101  # in a window, where there are no counts to limit it
