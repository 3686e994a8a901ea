"""Which states of the data stand for which states of a model."""

from mlplql.errors import DataError, UsageError
from mlplql.models.definition import Definition
from mlplql.options.mentions import opt
from mlplql.readers.options import ReadOptions
from mlplql.text import counted, listing


def check_listed(definition: Definition, listed: tuple[str, ...]) -> tuple[str, ...]:
    """The states that the user listed, unchanged, if the model takes so many."""
    rule = definition.states
    if not rule.least <= len(listed) <= rule.most:
        raise UsageError(
            f"{opt.states} lists {counted(len(listed), 'state')}, but {definition.name} has "
            f"{rule.least}{'' if rule.least == rule.most else ' or more'}"
        )
    return listed


def default_states(definition: Definition, listed: tuple[str, ...] | None) -> tuple[str, ...]:
    """The states to use when there is no data."""
    rule = definition.states
    if listed is None and rule.least != rule.most:
        raise UsageError(
            f"{definition.name} takes any number of states; name them, as in {opt.states('1..6')} "
            f"or {opt.states('A,C,G,T')}"
        )
    return rule.labels(rule.least) if listed is None else check_listed(definition, listed)


def match_states(
    definition: Definition, found: tuple[str, ...], options: ReadOptions, where: str
) -> tuple[str, ...]:
    """The data's states in the model's order, with those that the data lacks filled in."""
    rule, name = definition.states, definition.name
    if options.states is not None:
        return check_listed(definition, options.states)
    labels = rule.labels(rule.least)
    keys = {options.fold(state) for state in found}
    if keys <= {options.fold(label) for label in labels} and (
        rule.names or len(found) < rule.least
    ):
        return labels
    if rule.least <= len(found) <= rule.most and (
        not rule.names or options.groups or options.breaks
    ):
        return found
    has = f"{where}: the data has {counted(len(found), 'state')} ({listing(found)})"
    if rule.names:
        raise DataError(
            f"{has}, but {name} has the states {listing(labels)}; say which symbols stand for "
            f"them with {opt.states} or {opt.group}, or choose another model"
        )
    if len(found) < rule.least:
        raise DataError(f"{has}, but {name} needs {rule.least}; list them all with {opt.states}")
    raise DataError(
        f"{has}, but {name} has {rule.most}; merge symbols with {opt.group}, as in R=AG,Y=CT"
    )
