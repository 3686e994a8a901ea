"""Which options go together. Both faces check these rules before any work begins.

What depends on the model or the data is checked where that is known.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mlplql.options.mentions import named, with_mentions


class Rule(NamedTuple):
    """Each of `options` needs one of `needs`, and goes with none of `excludes`.

    All three are names with spaces between them; se=robust holds only for that value. A name that
    the command lacks is passed over. `commands` limits the rule to those.
    """

    options: str
    needs: str = ""
    excludes: str = ""
    why: str = ""
    commands: str = ""


_TABLE, _PIECES = "column wide counts", "per_record per_file window"
_OF_A_MATRIX = "missing literal origin sheet header delimiter decimal encoding"
_MATRICES = "format=matrix format=phylip format=nexus format=newick"

# fmt: off
RULES = (
    # Reading
    Rule("breaks", excludes="group alphabet=dna alphabet=protein both_strands"),
    Rule("counts", excludes="column wide id"),
    Rule("origin", needs="counts chain"),
    Rule("id", needs="column wide design"),
    Rule("time", needs="column", excludes="wide"),
    Rule("time_format max_gap", needs="time wide"),
    Rule("ties", needs="time"),
    Rule("header delimiter weight", needs=_TABLE),
    Rule("decimal", needs=f"{_TABLE} breaks chain"),
    Rule("symbols join_lines", excludes=_TABLE, why="it is for plain text"),
    Rule("separator", excludes="wide counts time symbols=chars symbols=lines",
        why="it is for plain text, or a column of paths"),
    Rule("sampling_weights", needs="weight counts"),
    # Fitting
    Rule("memory", needs="se=robust"),
    Rule("blocks", needs="se=block lag"),
    Rule("lags", excludes="se=cluster se=block"),
    Rule("steps describe", needs="predict", commands="regress"),
    Rule("prior_equilibrium", needs="prior_strength"),
    Rule("prior_strength", needs="prior_equilibrium"),
    Rule("step", needs="window"),
    Rule("per_file", excludes="per_record window"),
    Rule("by", excludes=_PIECES),
    Rule("lag", excludes=_PIECES, why="it is for pooled fits"),
    Rule("se=block se=cluster se=bootstrap sampling_weights", excludes=_PIECES,
        why="it is for pooled fits", commands="fit"),
    Rule("weight", excludes="per_record window",
        why="it is for pooled fits; leave it out to fit each row once", commands="fit"),
    Rule("weight", excludes="se=block",
        why="the rows have no order to cut blocks from; use {se=cluster}"),
    Rule("weight", excludes="blocks", why="the rows have no order to cut blocks from"),
    Rule("blocks", excludes="se=cluster"),
    Rule("weight", needs="counts", why="leave it out to score each row once", commands="score"),
    Rule("scheduler", excludes="per_record window",
        why="it serves pooled and {per_file} fits; run one job for each file", commands="fit"),
    Rule("scheduler", excludes="se=block se=cluster", why="those errors read the sequences here"),
    # Phases
    Rule("phases", excludes=f"{_PIECES} lag continuous", commands="fit"),
    Rule("phases", excludes="steps describe passage_times prior_equilibrium equilibrium_start",
        why="that takes every step to be alike"),
    Rule("phases", excludes="se=robust se=bootstrap", why="use {se=block} or {se=cluster}"),
    Rule("phases", excludes="both_strands", commands="fit count compare",
        why="the other strand runs through the phases the other way"),
    Rule("phases", excludes="counts format=meme", why="that has no phases"),
    Rule("phases", needs="chain", commands="simulate",
        why="give a fit or counts with phases, or one chain for each phase"),
    # Continuous time
    Rule("exact time_unit", needs="continuous"),
    Rule("continuous", needs="time wide"),
    Rule("continuous", excludes="pseudocount prior_equilibrium equilibrium_start lag lags counts "
        "both_strands separator scheduler", why="that is for a chain that moves in steps"),
    Rule("continuous", excludes="se=robust se=block", why="use {se=cluster}"),
    Rule("continuous", excludes=_PIECES, why="for a fit of each group or file, use {by}"),
    Rule("se=bootstrap", excludes="interval=profile"),
    # Segments
    Rule("penalty", excludes="segments"),
    Rule("se=cluster weight", needs="time wide", commands="segment",
        why="it is for the periods of a panel"),
    Rule("both_strands", excludes="se=block se=bootstrap time wide", commands="segment"),
    # Distances
    Rule("method fix", needs="model", commands="distance"),
    Rule("model", excludes="kind=paralinear kind=logdet kind=jc69 kind=k80",
        why="a model gives the bh distance only"),
    Rule("seed", needs="bootstrap", commands="distance"),
    Rule("bootstrap format=phylip format=nexus format=newick", excludes="reference",
        why="it needs every pair"),
    Rule("bootstrap", needs="format=newick format=phylip plot"),
    Rule("undefined", needs=f"{_MATRICES} plot"),
    Rule("symmetry", excludes=_MATRICES, why="a matrix has no place for the tests"),
    Rule("triangle", needs="format=tsv format=csv format=json"),
    # The other commands
    Rule("pseudocount", needs="format=meme",
        why="counts are otherwise kept as they are", commands="count"),
    Rule("width=1", needs="format=meme format=tsv format=csv",
        why="single symbols hold no transitions", commands="count"),
    Rule("plot", needs="vary"),
    Rule("grid", excludes="design"),
    Rule("length records start order", excludes="grid design", why="it is for sequences"),
    Rule("covariates factors", needs="design"),
    Rule("chain", excludes="model at grid design", commands="simulate"),
    Rule(f"pseudocount interpolate {_OF_A_MATRIX}", needs="chain", commands="simulate"),
    Rule("interpolate", excludes="pseudocount", why="it leaves no probability at 0"),
    Rule("null", excludes="counts format=bedgraph"),
    Rule("top", excludes="format=bedgraph word"),
)
# fmt: on


def broken_rule(command: str, given: Mapping[str, object], offered: Collection[str]) -> str | None:
    """The message for the first, if there is one.

    `given` has the value of each option that the user has set, of those that are `offered`.
    """

    def among_offered(conditions: str) -> list[str]:
        return [own for own in conditions.split() if own.partition("=")[0] in offered]

    def holds(condition: str) -> bool:
        name, _, value = condition.partition("=")
        return name in given and (not value or str(given[name]) == value)

    for rule in RULES:
        if rule.commands and command not in rule.commands.split():
            continue
        for option in filter(holds, rule.options.split()):
            needs = among_offered(rule.needs)
            if needs and not any(map(holds, needs)):
                *others, last = map(named, needs)
                choices = f"{', '.join(others)} or {last}" if others else last
                return _message(f"{named(option)} needs {choices}", rule)
            if clash := next(filter(holds, rule.excludes.split()), None):
                return _message(f"{named(option)} does not go with {named(clash)}", rule)
    return None


def _message(problem: str, rule: Rule) -> str:
    return f"{problem}; {with_mentions(rule.why)}" if rule.why else problem
