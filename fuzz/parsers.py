"""Atheris target for the readers and the model parser: any input is read or cleanly refused."""

import contextlib
import gzip
import importlib
import pkgutil
import struct
import sys
from pathlib import Path

import atheris
import numpy as np  # loaded first, so that only our own code is instrumented
import yaml  # noqa: F401

with atheris.instrument_imports(include=["mlplql"]):
    from mlplql import MlplqlError, kernels, readers
    from mlplql.counts import stored  # noqa: F401
    from mlplql.counts.inputs import count_source
    from mlplql.inference.estimator import Estimator
    from mlplql.kernels import fallback
    from mlplql.models.definition import parse_definition
    from mlplql.models.joint import classified
    from mlplql.readers import grid
    from mlplql.readers.options import ReadOptions
    from mlplql.readers.source import streams
    from mlplql.readers.source.encoding import decode_file
    from mlplql.scoring.chain_files import chains_in
    from mlplql.scoring.known import ChainOptions

    for module in pkgutil.walk_packages(readers.__path__, "mlplql.readers."):
        if not module.name.endswith(("of_pandas", "of_polars")):  # which read no bytes
            importlib.import_module(module.name)  # most are imported only once they are needed

ROOT = Path(__file__).parent.parent
MODES = [
    ReadOptions(),
    ReadOptions(symbols="words", join_lines=True),
    ReadOptions(groups=(("R", ("AG",)), ("Y", ("*",))), both_strands=True, skip_masked=True),
    ReadOptions(column="s"),
    ReadOptions(column="3", id=("1",), time="2"),
    ReadOptions(wide=True),
    ReadOptions(counts=True),
    None,  # a model file
    ReadOptions(),  # a grid
    ReadOptions(column="s", separator="->", weight="n"),
    ReadOptions(column="3", id=("1",), time="2", ties="last", max_gap="2"),
    ReadOptions(wide=True, weight="1", max_gap="1"),
    ReadOptions(wide=True, sheet="1"),
    ReadOptions(separator="→"),
    ReadOptions(),  # a known chain
    ReadOptions(column="s", id=("i", "g"), time="t", weight="n", literal=True),
    ReadOptions(column="s", id=("i",), time="t", by="g", ties="order"),
    ReadOptions(column="2", breaks=("0.5", "2")),
    ReadOptions(wide=True, column="t3..t1,t4", sampling_weights=True, weight="n"),
    ReadOptions(literal=True),
]


def written(*patterns: str) -> list[bytes]:
    folder = ROOT / "tests/data/written"
    return [path.read_bytes() for pattern in patterns for path in sorted(folder.glob(pattern))]


TABLE = b'Title\ni,t,s\na,01/02/2024,x\nb,13/02/2024,"y"\na,14/02/2024,y\n'
SEEDS = {
    0: [
        b">a b\nACGTNacgt\n;c\n>d\nGGTA-C\n",
        gzip.compress(b">a\nACGT\n"),
        b"@a\nACGT\n+\nIIII\n",
        "dry wet é\n0101\n".encode("utf-16"),
        b"rain\nsun\nrain\n",
        b"2 4\na         ACGT\nb         AC.T\n",
        b"CLUSTAL\n\na ACGT\nb ACGT\n",
        b"# STOCKHOLM 1.0\na ACGT\nb ACGT\n//\n",
        b"#NEXUS\nbegin data;dimensions ntax=1 nchar=2;format datatype=dna;matrix\na AC\n;end;",
        b"ID   X; SV 1; linear; DNA; STD; UNC; 4 BP.\nSQ   Sequence 4 BP;\n     acgt 4\n//\n",
        struct.pack("<4IBc7I2B", 0x1A412743, 0, 1, 0, 1, b"a", 22, 8, 1, 2, 3, 0, 0, 27, 177),
        *(path.read_bytes() for path in sorted(ROOT.glob("tests/data/counts-*.json"))),
        b"# x\nstate\na > b > a\nb > a\n",
        b"CLUSTAL\n\na AC 2\nb AC 2\n  **\n\na G\nb T\n",
        b"x MSF: 2 Type: N ..\n Name: a\n Name: b\n//\n 1 2\na AC\nb A~\n",
        b"#NEXUS\nbegin taxa;taxlabels a 'b c';end;begin data;dimensions nchar=2;"
        b'format transpose matchchar=. equate="R={AG}";matrix [x]\ns A.\nt {AC}R\n;end;',
        b"2 4 I\na b\nc\n1\nAC\nA.\n3\nGT\n..\n\n// end\n",
        *written("*.npy", "*.json", "*.txt", "*.phylip*"),
    ],
    1: [b"a, b,,NA\nb;a\n"],
    2: [b">a\nACGTnn\n"],
    3: [TABLE],
    4: [TABLE, b"1;1,5;a\n1;2,5;b\n", b"1,2023Q4,a\n1,2024Q1,b\n", b"1,31012024,a\nNA,1022024,b\n"],
    5: [b"id,t1,t2\np,a,b\nq,b,\n", *written("*wide*.csv", "*matrix.csv", "*.npy")],
    6: [
        (ROOT / "sample_data/onegin.csv").read_bytes(),
        *written("*pairs.csv", "*table.*", "*cross*"),
    ],
    7: [path.read_bytes() for path in (ROOT / "configs").glob("*.yaml")],
    8: [b"0110\n01?1\n", b"a,b,\nb,NA,a\n"],
    9: [b"s,n\na->b,2\nb->b->a,1\n"],
    10: [b"1,2024-01-01 10:00 UTC,a\n1,2024-01-05 10:00 +01:00,b\n", b"1,Jan,a\n1,Jan,b\n"],
    11: [b"n,2001,2002,2005\n2,a,b,a\n1,b,b,a\n"],
    12: written("*.xlsx"),
    14: [
        b"# order 0\nA 0.4\nC 0.6\nAA 0.1\nAC 0.3\nCA 0.3\nCC 3e-1\n",
        b"from,a,b\na,0.9,0.1\nb,NA,NA\n",
        b"Title\n,A,B,D,Total\nA,90%,9/100,1,100\nB,5,80,15,100\n",
        *(path.read_bytes() for path in sorted(ROOT.glob("tests/data/counts-*.json"))),
        b'{"schema":"mlplql.fit/1","method":"ml","states":["a","b"],"matrix":[[1,0],[0.5,0.5]]}',
    ],
    13: ["a → b→a\n".encode()],
    15: [b"i,g,t,s,n\nNA,x,Day -6,a,2\nNA,x,Day 1,b,2\n", *written("*.parquet", "*.arrow")],
    16: [b"i,g,t,s\n1,x,25:10:00,a\n1,y,-0:30,b\n1,x,2 days 01:00:00,a\n2,,1:00,b\n"],
    17: [b"day,mm\n(d),(mm)\n1,0.2\n2,3e1\n3,NA\n"],
    18: [b"id,t1,t2,t3,t4,n\np,a,b,,a,1.5\nTotal,,,,,1.5\n"],
    19: [b"in-stock\nout-of-stock\nNA\n"],
}


def outcome(
    data: bytes, options: ReadOptions, chunk: int, kernel: object = kernels.active
) -> object:
    streams.CHUNK, kernels.active = chunk, kernel
    try:
        tally = count_source(streams.Source("fuzz", data), options.checked(), 2)
    except MlplqlError:
        return None
    return tally.states, *(
        np.float32(part).tolist() for part in (tally.stack.tables[1], tally.stack.skipped)
    )


def one_input(data: bytes) -> None:
    if not data:
        return
    options, text = MODES[data[0] % len(MODES)], data[1:]
    if data[0] % len(MODES) == 8:
        with contextlib.suppress(MlplqlError):
            assert (
                grid.read_grid(streams.Source("fuzz", text), MODES[0]).cells.max() <= grid.MISSING
            )
        return
    if data[0] % len(MODES) == 14:
        with contextlib.suppress(MlplqlError):
            for chain in chains_in("fuzz", streams.Source("fuzz", text), ChainOptions()):
                assert not (abs(chain.matrix.sum(1) - 1) > 1e-9).any()
        return
    if options is not None:
        # However the bytes are cut, and with the kernels or without, the result is the same.
        kernel = fallback if len(text) % 2 else kernels.active
        assert outcome(text, options, 5 + len(text) // 4, kernel) == outcome(text, options, 2**18)
        return
    with contextlib.suppress(MlplqlError):
        definition = parse_definition(decode_file(text, "fuzz")[0], "fuzz", "fuzz")
        definition = classified(definition) if definition.joint else definition
        if definition.states.least < 10:
            Estimator(definition, definition.states.labels(definition.states.least))


if __name__ == "__main__":
    for mode, texts in SEEDS.items():
        for k, text in enumerate(texts):
            Path(sys.argv[1], f"seed-{mode}-{k}").write_bytes(bytes([mode]) + text)
    atheris.Setup(sys.argv, one_input)
    atheris.Fuzz()
