"""Many small files of DNA, counted with one set-up, which would else take most of the time."""

from collections.abc import Sequence

from mlplql.counts.counter import Counter, Width
from mlplql.counts.sample import InputSample, SampleKeeper, count_blocks, unpacked_size
from mlplql.counts.tally import Tally, finish
from mlplql.errors import MlplqlError
from mlplql.readers.detect.symbols import doubts_about
from mlplql.readers.opening import recognise
from mlplql.readers.options import ReadOptions
from mlplql.readers.parse.fasta import FastaFiles
from mlplql.readers.source.content import Content
from mlplql.readers.source.streams import Source


def count_bundle(
    sources: Sequence[Source], options: ReadOptions, width: Width, sample_of: int | None
) -> Tally | None:
    """What merging their tallies would give, with a reading and a sample of each.

    None if any is of another kind, or calls for a note or an error. Each is then to be read alone.
    """
    try:
        files, total = FastaFiles(options), Counter(width, options.phases)
        coder, readings, samples = files.coder, [], list[InputSample]()
        total.finish(len(coder.states))
        for source in sources:
            content = Content(source, options)
            if recognise(content) != "FASTA" or (sequences := files.open(content)) is None:
                return None
            counter, keeper = Counter(width, options.phases, len(coder.states)), None
            if sample_of is not None:
                keeper = SampleKeeper(coder, unpacked_size(sample_of, content))
            count_blocks(sequences.blocks, counter, coder, keeper)
            counter.end_run()
            total.row[:] += counter.row
            readings.append(content.reading_of(sequences, counter.records))
            samples += keeper.sample(content.name) if keeper else ()
        tally = finish(total, coder, readings[0])
    except MlplqlError:
        return None
    whole = tally._replace(readings=tuple(readings), sample=tuple(samples))
    return None if doubts_about(coder) else whole
