"""A table's sequences, parted by the column of --by. They are held in memory."""

from functools import partial

import numpy as np

from mlplql import limits
from mlplql.errors import DataError
from mlplql.notes import Note
from mlplql.options.mentions import opt
from mlplql.readers.detect.symbols import lookalikes
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Block, Sequences
from mlplql.readers.sorting import all_rows, ranges, stable_order
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source
from mlplql.readers.words import absent_labels
from mlplql.text import quoted


def sources_by_group(content: Content, sequences: Sequences) -> dict[str, Source]:
    """One source for each value, under the table's own name."""
    options, parts, spellings = content.options, dict[str, list[Block]](), dict[str, str]()
    absent = absent_labels(options)
    for block in sequences.blocks:
        assert block.groups is not None
        groups = block.groups.compact()
        names = [spellings.setdefault(options.fold(name), name) for name in [*groups.levels, ""]]
        if len(spellings) > limits.GROUPS + len(absent):  # before the work of parting them
            raise too_many_groups(content.name)
        places = {name: k for k, name in enumerate(dict.fromkeys(names))}
        group = np.array([places[name] for name in names])[groups.codes]
        order = stable_order(group.take, all_rows(len(group)))
        ends = np.cumsum(np.bincount(group, minlength=len(places)))
        lengths = np.diff(block.starts, append=len(block.codes))
        for name, records in zip(places, np.split(order, ends[:-1]), strict=True):
            if len(records):
                own = lengths[records]
                rows = ranges(block.starts[records], own)
                weights = None if block.weights is None else block.weights[records]
                times = None if block.times is None else block.times[rows]
                unnamed = ([""] * len(own)).copy
                parts.setdefault(name, []).append(
                    Block(block.codes[rows], own.cumsum() - own, unnamed, weights, times=times)
                )

    left_out = {name: parts.pop(name) for name in absent & parts.keys()}
    if "" in left_out:
        _refuse_labels_given_once(parts, _records(left_out[""]), content)
    reading = content.reading(sequences.format, sequences.coder.alphabet, 0, sequences.notes())
    notes = [*reading.notes, *lookalikes(parts, "groups")]
    if left_out:
        without = sum(map(_records, left_out.values()))
        notes.append(Note("rows-without-group", records=without, values=tuple(sorted(left_out))))

    def made(own: list[Block], _: ReadOptions) -> Sequences:
        return Sequences(
            reading.format, sequences.coder, iter(own), notes.copy, timeline=sequences.timeline
        )

    path = content.source.path
    return {name: Source(path, made=partial(made, own)) for name, own in parts.items()}


def too_many_groups(name: str) -> DataError:
    return DataError(
        f"{name}: {opt.by} takes {limits.GROUPS:,} groups at most; for a fit of each subject use "
        f"{opt.per_record}"
    )


def _records(blocks: list[Block]) -> int:
    return sum(len(block.starts) for block in blocks)


def _refuse_labels_given_once(parts: dict[str, list[Block]], blank: int, content: Content) -> None:
    """In a sheet made for the eye, only the first row of a group or a subject has its label."""
    records = list(map(_records, parts.values()))
    no_steps = all(len(block.codes) <= len(block.starts) for own in parts.values() for block in own)
    if no_steps or sum(records) == len(records) <= blank:
        raise DataError(
            f"{content.name}: the column {quoted(content.options.by or '')} of {opt.by} is blank "
            "in many rows; if a blank means the same as above, fill each group's value down"
        )
