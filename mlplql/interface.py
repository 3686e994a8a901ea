"""Which options each command has. Its Python function has the same, as keywords."""

from functools import cache
from typing import Any

from mlplql.inference.uncertainty.kinds import KINDS, offered_by
from mlplql.options.option import Option
from mlplql.options.table import OPTIONS, SECTIONS
from mlplql.report.machine.formats import FROM_A_MATRIX, TABULAR, TRACKS


def _all_of(section: str) -> str:
    return " ".join(option.name for option in SECTIONS[section])


_WRITING = "format output quiet"
_CODING = "states group breaks missing literal case_sensitive encoding"
_TEXT = f"{_CODING} alphabet skip_masked symbols join_lines"
_LONG_TABLE = "column id time max_gap ties time_format sheet header delimiter decimal"
_MATRIX = "states missing literal origin sheet header delimiter decimal encoding"
_ANY_INPUT = " ".join(
    [
        *map(_all_of, ("States and symbols", "Reading tables", "Reading text and files")),
        "threads scheduler",
    ]
)
_ALL_OF_A_FIT = " ".join(
    map(
        _all_of,
        (
            "The model",
            "Continuous time",
            "More quantities",
            "Errors and intervals",
            "One result for each part",
        ),
    )
)

_NAMES = {
    "fit": f"model method {_ALL_OF_A_FIT} {_ANY_INPUT} {_WRITING} plot strict",
    "distance": (
        f"model method fix {_all_of('Distances')} level seed {_TEXT} {_WRITING} plot threads"
    ),
    "count": f"width phases pseudocount {_ANY_INPUT} {_WRITING}",
    "compare": f"model order phases method fix absorbing by {_ANY_INPUT} {_WRITING} plot strict",
    "check": f"model order fix absorbing tests parts steps by replicates seed {_ANY_INPUT} "
    f"{_WRITING} plot",
    "score": f"chain order phases interpolate pseudocount null top window step {_ANY_INPUT} "
    f"{_WRITING} plot",
    "forecast": "chain steps start focus describe passage_times level absorbing order pseudocount "
    f"model {_MATRIX} {_WRITING} plot",
    "segment": f"{_all_of('Segments')} model method order fix absorbing pseudocount "
    f"{_all_of('More quantities')} {_all_of('Errors and intervals')} {_TEXT} both_strands "
    f"{_LONG_TABLE} wide separator weight sampling_weights files_from threads {_WRITING} plot "
    f"strict",
    "words": f"width order word top by {_ANY_INPUT} {_WRITING} plot",
    "simulate": "model order phases at chain interpolate pseudocount length records start grid "
    f"design covariates factors id seed {_MATRIX} {_WRITING} threads",
    "efficiency": (
        f"model order method at vary fix focus passage_times target_se states {_WRITING} plot"
    ),
    "least-false": f"model order truth method at vary fix focus states {_WRITING} plot",
    "study": "model order truth method at length records replicates seed fix focus level se memory "
    f"interval equilibrium_start states {_WRITING} threads scheduler",
    "regress": f"model method {_all_of('Covariates')} order fix absorbing focus steps describe "
    f"level se interval blocks by {_LONG_TABLE} wide separator weight sampling_weights {_CODING} "
    f"{_all_of('Continuous time')} {_WRITING} plot strict",
    "lattice": f"model method {_all_of('Lattices')} fix focus level se replicates seed {_CODING} "
    f"{_WRITING} plot threads strict",
    "models": _WRITING,
}
COMMAND_NAMES = tuple(_NAMES)

_WITH_EXPRESSIONS = {
    "parser": "expressions",
    "text": "The value of each parameter: a number, or an expression in the names of {vary}.",
}
_OF_A_MATRIX: dict[str, dict[str, Any]] = {
    "missing": {
        "text": "States of a matrix to leave out, such as NR for not rated. Each row is rescaled."
    },
    "literal": {"text": "Take no row or column of a matrix for a total."},
}
_NEVER_LEFT = {"text": "States that cannot be left, such as death."}
# Where a command's option differs from the table's.
_OWN: dict[str, dict[str, dict[str, Any]]] = {
    "fit": {
        "method": {"text": OPTIONS["method"].text + " Without it, ml."},
        "format": {"choices": (*TABULAR, "matrix", "bedgraph")},
    },
    "distance": {
        "model": {
            "default": None,
            "text": ("Take the bh distance from this model, fitted to each pair."),
        },
        "method": {
            "metavar": "ml|ql",
            "repeats": False,
            "field": None,
            "text": "How the model is fitted to a pair: ml, unless you say ql.",
        },
        "format": {"choices": (*TABULAR, *FROM_A_MATRIX)},
    },
    "count": {
        "output": {
            "metavar": "FILE|FOLDER/",
            "text": OPTIONS["output"].text
            + " A folder gets one file for each input, named after it.",
        },
        "pseudocount": {"text": "For a MEME background: add this to each of the widest windows."},
        "format": {"choices": (*TABULAR, "meme")},
    },
    "compare": {
        "model": {
            "metavar": "LIST",
            "default": None,
            "repeats": True,
            "parser": "comma_list",
            "field": "models",
            "text": (
                "The models to rank. Without it, all that suit the data; or with {order}, "
                "saturated."
            ),
        },
        "order": {
            "kind": "text",
            "metavar": "LIST",
            "repeats": True,
            "parser": "orders",
            "field": "orders",
            "text": "The orders of the saturated chain to rank, as in 1,2 or 0..4.",
        },
        "phases": {
            "kind": "text",
            "metavar": "LIST",
            "repeats": True,
            "parser": "phase_counts",
            "field": "phase_counts",
            "text": "Rank each model with so many chains that take turns, as in 1,3.",
        },
        "method": {"default": ("ml",)},
        "fix": {"text": "Hold these parameters, in each model that has them."},
        "absorbing": _NEVER_LEFT,
        "by": {"text": "One ranking for each value of this column, or with file for each file."},
    },
    "check": {
        "absorbing": _NEVER_LEFT,
        "by": {"text": "Test each value of this column apart, or with file each file."},
        "steps": {
            "parser": "steps",
            "text": "Also test the forecasts, of so many steps if not of 2, 4 and 8.",
        },
        "plot": {
            "text": "Also test the forecasts, and draw them against the data: .png, .svg or .pdf."
        },
        "replicates": {
            "default": 999,
            "text": (
                "How many data sets to simulate, where counts are too thin for the chi-square law."
            ),
        },
    },
    "score": {
        "phases": {
            "text": "The number of phases of the chains that have any, if not all that they have. "
            "Such a chain is tried in each frame, and gets its best."
        },
        "chain": {"text": OPTIONS["chain"].text + " Give each that is to be scored under."},
        "pseudocount": {"text": "For chains from counts: add this to each count."},
        "format": {"choices": (*TABULAR, "bedgraph")},
    },
    "forecast": {
        "chain": {"keyword": "chain"},
        **_OF_A_MATRIX,
        "start": {
            "text": "Also each state's share after {steps}, from this state or these shares."
        },
        "absorbing": {
            "text": "For counts: the states that cannot be left, if not all that never are."
        },
        "order": {"text": "For a count file: how many symbols back the chain looks, if not 1."},
        "pseudocount": {"text": "For counts: add this to that of every possible transition."},
        "model": {
            "default": None,
            "text": "The model file of a saved fit, whose errors need it, unless it is built in.",
        },
        "states": {"text": "The states of a matrix without labels; else the order to put them in."},
    },
    "segment": {
        "method": {"text": OPTIONS["method"].text + " Without it, ml."},
        "format": {"choices": (*TABULAR, *TRACKS)},
        "steps": {"parser": "steps", "text": "Also each part's chances after so many steps."},
    },
    "words": {
        "width": {"text": "The symbols in a word. Without it, 6 on DNA and else 3."},
        "order": {"text": "How many symbols back the chain looks, if not the width less 2."},
        "top": {"text": "Give the K most frequent and the K most avoided. The table has 10."},
        "by": {"text": "One ranking for each value of this column, or with file for each file."},
    },
    "simulate": {
        **_OF_A_MATRIX,
        "phases": {
            "text": "K chains take turns along each record: those of a fit or counts with phases, "
            "or one {chain} for each."
        },
        "chain": {"text": OPTIONS["chain"].text + " It is drawn from in place of a model."},
        "pseudocount": {"text": "For a chain from counts: add this to each count."},
        "id": {"text": "The column of {design} that says whose sequence a row is in."},
        "format": {
            "choices": ("fasta", "plain", "csv", "tsv", "npy"),
            "text": OPTIONS["format"].text
            + (" Else it is fasta for DNA, csv for a design, and plain."),
        },
    },
    "efficiency": {"method": {"default": ("all",)}, "at": _WITH_EXPRESSIONS},
    "least-false": {
        "method": {"default": ("all",)},
        "at": _WITH_EXPRESSIONS,
        "truth": {"required": True},
    },
    "study": {
        "method": {"text": OPTIONS["method"].text + " Without it, all."},
        "replicates": {"text": "How many data sets to simulate and fit."},
    },
    "regress": {
        "method": {
            "default": ("ml",),
            "text": ("ml, ql, pl or all. The errors of ql and pl are always robust."),
        },
        "column": {
            "text": "The column of the states or paths. With {wide}: those of the time points."
        },
        "covariates": {
            "text": OPTIONS["covariates"].text + " If none is called time, that counts the steps."
        },
        "order": {"text": "How many symbols back the chain looks, if not 1."},
        "absorbing": {
            "text": "States that cannot be left, such as death. With {predict}, also gives the "
            "chance of ending in each, and the time until then."
        },
        "describe": {"text": "Also the mean stays, entropy rate and relaxation time."},
        "interval": {
            "text": "profile follows the likelihood, which is slower but better on little data. "
            "score and auto build intervals from the standard error."
        },
        "by": {"text": "One regression for each value of this column."},
        "sampling_weights": {
            "text": "The weights say what a subject stands for, not how many there were."
        },
        "focus": {
            "text": (
                "Also estimate this function of the coefficients or, with {predict}, of P[a,b]."
            )
        },
    },
    "lattice": {
        "model": {
            "default": "ising",
            "metavar": "NAME",
            "text": ("The model of the grid: ising or threshold-gaussian."),
        },
        "method": {
            "default": ("all",),
            "text": "For ising, pl. For threshold-gaussian, ql (from pairs of cells) or ql5 (from "
            "a cell and its four neighbours).",
        },
        "focus": {"text": "Also estimate this function of the parameters."},
        "states": {"text": "The two states of a cell, in order."},
        "replicates": {"default": 200},
    },
}


@cache
def options_of(command: str) -> dict[str, Option]:
    """By name, each with the default, choices and text that it has in this command."""
    own = _OWN.get(command, {})
    options = {
        name: OPTIONS[name]._replace(**own.get(name, {})) for name in _NAMES[command].split()
    }
    if "se" in options:
        kinds = offered_by("fit" if command == "segment" else command)
        uses = "; ".join(f"{name}, {KINDS[name].use_in(command)}" for name in kinds)
        text = f"{options['se'].text} {uses}."
        options["se"] = options["se"]._replace(choices=tuple(kinds), default=kinds[0], text=text)
    return options
