"""`Counts` and `count`; and any data, as a job's inputs."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mlplql.api import data as in_memory
from mlplql.api.keywords import Counting, Listed, ReadingKeywords, States, read_options
from mlplql.api.public import public
from mlplql.api.result import data_frames
from mlplql.counts.stored import count_file
from mlplql.counts.tally import Tally
from mlplql.counts.weights import Basis
from mlplql.errors import UsageError
from mlplql.files import check_output, open_output
from mlplql.jobs.inputs import Compute, Inputs, as_source, count_inputs
from mlplql.jobs.monitor import SILENT
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.libraries.any_frame import frame_source
from mlplql.readers.source.streams import Source
from mlplql.text import listing

if TYPE_CHECKING:
    import pandas

# A path or several, `Counts`, or what `Counts.from_sequences` or `Counts.from_frame` takes.
Data: TypeAlias = Any


class Counts:
    """Window counts. Make them with `count`, or with one of the `from_` methods here."""

    def __init__(
        self, _tally: Tally, _options: ReadOptions, _sources: Sequence[Source] = ()
    ) -> None:
        """The sources are kept for the jobs that need more than counts."""
        self._tally, self._options, self._sources = _tally, _options, _sources
        self._stamps = list(map(_stamp, _sources))

    @classmethod
    @public
    def from_sequence(
        cls,
        sequence: Any,
        *,
        width: int = 3,
        both_strands: bool = False,
        **reading: Unpack[ReadingKeywords],
    ) -> "Counts":
        """Count one sequence.

        Parameters
        ----------
        sequence : str, list, array, Series or Biopython record
            A string is read as a file of it would be. Of anything else each item is a state,
            and None or NaN breaks the chain.

        Returns
        -------
        Counts
            Every function takes them in place of the data.

        Examples
        --------
        >>> mlplql.Counts.from_sequence(["dry", "wet", "wet"]).windows().tolist()
        [[0, 1], [0, 1]]
        """
        options = read_options({**reading, "both_strands": both_strands})
        return _counted(*in_memory.one(sequence, options), width=width)

    @classmethod
    @public
    def from_sequences(
        cls,
        sequences: Iterable[Any],
        *,
        states: States = None,
        width: int = 3,
        group: Mapping[str, str | Sequence[str]] | None = None,
        breaks: Listed | float = (),
        missing: Listed = (),
        literal: bool = False,
        alphabet: Literal["dna", "protein", "symbols"] | None = None,
        both_strands: bool = False,
    ) -> "Counts":
        """Count several sequences. No window runs from one into the next.

        Parameters
        ----------
        sequences : list or dict of sequences, array with two axes, or Biopython records
            In a list each item or character is a state, with its case kept, unless `alphabet` is
            given. None and NaN break the chain.

        Returns
        -------
        Counts
            Every function takes them in place of the data.

        Examples
        --------
        >>> mlplql.Counts.from_sequences(["aab", "bb"]).transitions
        3
        """
        if isinstance(sequences, str):
            raise TypeError("give a list of sequences, or use Counts.from_sequence for one")
        reading: dict[str, Any] = {
            "states": states,
            "group": group,
            "missing": missing,
            "alphabet": alphabet,
        }
        reading |= {"breaks": breaks, "literal": literal, "both_strands": both_strands}
        folded = read_options(reading | {"case_sensitive": True})._replace(case_sensitive=literal)
        return _counted(*in_memory.several(sequences, folded, literally=True), width=width)

    @classmethod
    @public
    def from_frame(cls, frame: Any, *, width: int = 3, **reading: Unpack[Counting]) -> "Counts":
        """Count what a data frame holds. Say how by `column`, `wide` or `counts`.

        Parameters
        ----------
        frame : data frame of pandas, Polars or Arrow, or dict of columns
            The index of pandas can serve as `id` or `time`.

        Returns
        -------
        Counts
            Every function takes them in place of the data.

        Examples
        --------
        >>> visits = {"id": [1, 1, 2, 2], "state": ["well", "ill", "ill", "ill"]}
        >>> mlplql.Counts.from_frame(visits, column="state", id="id").transitions
        2
        """
        return _counted(*frame_source(frame, read_options(reading)), width=width)

    @classmethod
    @public
    def from_pairs(cls, table: ArrayLike, *, states: str | Sequence[object]) -> "Counts":
        """Take transitions that are already counted. They serve ML and QL, but not PL.

        Parameters
        ----------
        table : array of shape (S, S)
            The counts from row to column.
        states : str or list
            The names of its rows, which are those of its columns too.

        Returns
        -------
        Counts
            Every function takes them in place of the data.

        Examples
        --------
        >>> mlplql.Counts.from_pairs([[90, 10], [30, 70]], states=["dry", "wet"]).transitions
        200
        """
        from mlplql.counts.memory import count_pairs

        options = read_options({"states": states, "case_sensitive": True})
        return cls(count_pairs(np.asarray(table), options.states or (), "the table"), options)

    @property
    def states(self) -> tuple[str, ...]:
        """The states, in the order of every axis of `windows`."""
        return self._tally.states

    @property
    def transitions(self) -> int:
        """How many pairs of neighbours were counted, with their weights."""
        return int(self._tally.stack.total(2).sum().round())

    @property
    def skipped(self) -> int:
        """How many symbols broke the chain, as missing values do."""
        return int(self._tally.stack.skipped.sum())

    @property
    def phases(self) -> int:
        """How many chains were taken to take turns."""
        return self._tally.stack.height

    def windows(self, width: int = 2, *, phase: int | None = None) -> NDArray[Any]:
        """The counts of windows of `width` symbols, with one axis for each symbol.

        They are int64, or float64 from weights or counts with fractions. With a `phase`, from 1,
        they are of the windows that end in it.
        """
        stack = self._tally.stack
        if not 1 <= width <= stack.width:
            raise UsageError(f"these counts hold windows of 1 to {stack.width} symbols")
        if phase is not None and phase not in range(1, stack.height + 1):
            raise UsageError(f"these counts have the phases 1 to {stack.height}")
        rows = stack.tables[width - 1][slice(None) if phase is None else slice(phase - 1, phase)]
        return np.array(rows.sum(0).reshape((stack.size,) * width))

    def to_frame(self) -> "pandas.DataFrame":
        """The transition counts, from row to column."""
        index = data_frames().Index
        frame: pandas.DataFrame = data_frames().DataFrame(
            self.windows(), index(self.states, name="from"), index(self.states, name="to")
        )
        return frame

    @public
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a count file, which `load` and every command take in place of the data."""
        check_output(os.fspath(path), ())
        with open_output(os.fspath(path)) as output:
            output.stream.writelines(count_file(self._tally))

    def _inputs(self, *, sequences: bool, phases: int = 1) -> Inputs:
        """A pipe, or a file that has changed, is not read again: the job gets the counts alone."""
        paths, sequences = self._sources, sequences or self._tally.basis is Basis.SAMPLED
        sequences |= bool(self.phases % phases)
        if sequences and not (
            paths and all(self._stamps) and self._stamps == [*map(_stamp, paths)]
        ):
            paths = [Source("the Counts", b"".join(count_file(self._tally)))]
        return Inputs(
            paths, self._options._replace(phases=phases), None if sequences else self._tally
        )

    def __repr__(self) -> str:
        return f"<Counts of {self.transitions:,} transitions on {len(self.states)} states>"


def _stamp(source: Source) -> tuple[int, ...] | None:
    if source.in_memory:
        return (0,)
    size = source.size()
    return None if size is None else (size, os.stat(source.location).st_mtime_ns)


def _counted(source: Source, options: ReadOptions, *, width: int) -> Counts:
    return _pooled([source], options.checked(), width, Compute())


def _pooled(
    sources: Sequence[Source], options: ReadOptions, width: int, compute: Compute
) -> Counts:
    if width < 2:
        raise UsageError("the width of a window must be at least 2")
    tally = count_inputs(Inputs(sources, options), width, compute, SILENT, keep_sample=True)
    return Counts(tally, options, sources)


@public
def count(
    *paths: str | os.PathLike[str],
    data: Data = None,
    width: int = 3,
    phases: int | None = None,
    threads: int = 1,
    scheduler: str | None = None,
    **reading: Unpack[Counting],
) -> Counts:
    """Read the data once and count its windows, for any number of later fits.

    Parameters
    ----------
    *paths : str or path
        Files, which are pooled.
    data : path, list of paths, data frame or sequences
        In place of `paths`: whatever `fit` takes.

    Returns
    -------
    Counts
        Every function takes them in place of the data.

    Examples
    --------
    >>> mlplql.count("sample_data/lambda.fasta").windows(1).tolist()
    [12334, 11362, 12820, 11986]
    """
    if data is not None and not paths:
        if isinstance(data, Counts):
            raise UsageError("these are Counts already")
        inputs = inputs_of(data, reading, phases=phases)
        sources = [own._replace(folder=os.getcwd()) for own in map(as_source, inputs.paths)]
        return _pooled(sources, inputs.options, width, Compute(threads, scheduler))
    if (
        data is not None
        or not paths
        or not all(isinstance(path, str | os.PathLike) for path in paths)
    ):
        raise UsageError(
            "count() takes one file or more, as in count(*paths); for data in memory use data=, "
            "Counts.from_sequence, Counts.from_sequences or Counts.from_frame"
        )
    sources = [Source(os.fspath(path), folder=os.getcwd()) for path in paths]
    options = read_options(reading)._replace(phases=phases or 0)  # stored counts keep theirs
    return _pooled(sources, options, width, Compute(threads, scheduler))


def inputs_of(
    data: Data, reading: Mapping[str, Any], *, sequences: bool = True, phases: int | None = None
) -> Inputs:
    """`sequences` says whether the job needs more than pooled counts."""
    options = read_options(reading)
    if isinstance(data, Counts):
        if options != ReadOptions():
            raise UsageError(
                f"these Counts are already read; give {listing(reading)} when counting"
            )
        return data._inputs(sequences=sequences, phases=phases or 1)
    options = options._replace(phases=phases or 1)
    if paths := in_memory.paths_in(data):
        if isinstance(data, str) and len(data) > 20 and data.isalpha() and not os.path.exists(data):
            raise UsageError("a text is a file's name here; give a sequence as [text]")
        return Inputs(paths, options)
    source, options = in_memory.anything(data, options)
    return Inputs([source], options.checked())
