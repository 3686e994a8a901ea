"""--by: the inputs, parted into groups."""

from mlplql import limits
from mlplql.errors import DataError, UsageError
from mlplql.jobs.inputs import Inputs, as_source, watched
from mlplql.jobs.monitor import Monitor
from mlplql.options.mentions import opt
from mlplql.readers.opening import open_sequences, recognise
from mlplql.readers.shape.groups import sources_by_group, too_many_groups
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.text import natural_order


def each_group(
    inputs: Inputs, by: str | None, reach: int, monitor: Monitor
) -> dict[str | None, Inputs]:
    """The inputs of each group, as in `sources_by`; with no `by`, all of them under None."""
    if by is None:
        return {None: inputs}
    sources = sources_by(inputs, by, reach, monitor)
    return {group: Inputs(own, inputs.options) for group, own in sources.items()}


def sources_by(inputs: Inputs, by: str, reach: int, monitor: Monitor) -> dict[str, list[Source]]:
    """Each group's data, by its name. `by` is a column, or "file".

    Where a subject changes its group, the new one begins with the `reach` symbols before.
    """
    options, groups, spellings = inputs.options, dict[str, list[Source]](), dict[str, str]()
    if by == "file":
        for source in map(as_source, inputs.paths):
            groups.setdefault(source.path, []).append(source)
    elif options.column is None and not options.wide:
        raise UsageError(
            f"{opt.by} takes `file`, or a column of a table read by {opt.column} or {opt.wide}"
        )
    else:
        with watched(inputs, monitor) as sources:
            for source in sources:
                content = Content(source, options._replace(by=by, memory=reach))
                if recognise(content) != "table":
                    raise DataError(f"{source.name}: {opt.by(by)} needs a table, and this is none")
                parted = sources_by_group(content, open_sequences(content))
                for group, part in parted.items():
                    known = spellings.setdefault(options.fold(group), group)
                    groups.setdefault(known, []).append(part)
                if len(groups) > limits.GROUPS:
                    raise too_many_groups(source.name)
        groups = {group: groups[group] for group in natural_order(groups)}
    if not groups:
        raise DataError(f"{opt.by}: no row has a value in that column")
    return groups
