"""The commands whose output a release promised. They run in the project's root folder."""

LAMBDA = "sample_data/lambda.fasta"
SEQ = "sample_data/seq.fasta"
PANEL = "sample_data/panel.csv --column state --id subject"
GRID = "sample_data/grid.txt"
OWN = "tests/release/inputs"
MICE = f"{OWN}/four_mice.fasta"
TYPICAL = "alpha=0.027,beta=0.041,gamma=0.123,delta=0.128"

# Each of these is recorded as JSON and as TSV.
TABULAR = {
    "fit-saturated": f"fit {LAMBDA}",
    "fit-every-method": f"fit {SEQ} -m blaisdell --method all,ql3,pl2",
    "fit-order-2": f"fit {LAMBDA} --group R=AG,Y=CT --order 2 --method all",
    "fit-fix-focus": f"fit {SEQ} -m kimura3 --fix beta=0.03 --focus cpg=P[C,G]/pi[G] --level 0.9",
    "fit-robust": f"fit {LAMBDA} -m kimura2 --method all --se robust --memory 3",
    "fit-cluster": f"fit {PANEL} -m three-state --method all --se cluster",
    "fit-bootstrap": f"fit {SEQ} -m kimura2 --method all --se bootstrap --replicates 50 --seed 3",
    "fit-profile": f"fit {SEQ} -m kimura2 --method all --interval profile",
    "fit-short-runs": f"fit {PANEL} -m three-state --method all --equilibrium-start",
    "fit-priors": f"fit {OWN}/short.txt --pseudocount 0.5 --prior-equilibrium 0=0.5,1=0.5 "
    "--prior-strength 4",
    "fit-count-table": "fit sample_data/onegin.csv --counts -m two-state --passage-times",
    "fit-count-file": "fit tests/data/counts-1.json --method ml,ql",
    "fit-model-file": f"fit {LAMBDA} -m tests/data/model-1.yaml --group 0=AG,1=CT",
    "fit-joint": f"fit {PANEL} -m joint-change",
    "fit-both-strands": f"fit {LAMBDA} -m strand-symmetric --both-strands",
    "fit-boundary": f"fit {OWN}/short.txt -m two-state --method ml,ql",
    "fit-infinite": f"fit {OWN}/constant.txt -m ising --states 0,1",
    "fit-not-identified": f"fit {OWN}/constant.txt --states 0,1 --strict",
    "fit-impossible": f"fit {PANEL} -m reflecting-walk --method all",
    "fit-per-record": f"fit {MICE} -m kimura2 --per-record --method ml,pl",
    "fit-per-file": f"fit {LAMBDA} {SEQ} -m jukes-cantor --per-file",
    "fit-windows": f"fit {LAMBDA} -m jukes-cantor --window 20000 --step 15000 --se robust",
    "distance-bh": f"distance {MICE} --symmetry",
    "distance-paralinear": f"distance {MICE} --kind paralinear --deletion complete --triangle",
    "distance-logdet": f"distance {MICE} --kind logdet --reference No305",
    "distance-k80": f"distance {MICE} --kind k80 --triangle --level 0.9",
    "distance-jc69": f"distance {MICE} --kind jc69 --triangle",
    "distance-model": f"distance {MICE} -m kimura2 --method ql --triangle",
    "count": f"count {LAMBDA} --width 2",
    "compare": f"compare {SEQ} -m blaisdell,kimura2 --order 0..2 --method all",
    "compare-default": f"compare {PANEL}",
    "check": f"check {SEQ} -m blaisdell --replicates 19",
    "check-panel": f"check {PANEL} -m three-state --replicates 19 --seed 2 --parts 2",
    "efficiency": f"efficiency -m blaisdell --at {TYPICAL} --method all,pl2 --target-se 0.01",
    "efficiency-grid": "efficiency -m reflecting-walk --states 1..4 --vary p=0:0.8:3",
    "least-false": "least-false -m symmetric --truth two-state --at alpha=0.1,beta=0.3",
    "study": "study -m two-state --at alpha=0.2,beta=0.3 --length 2000 --replicates 40 --seed 1",
    "study-robust": "study -m symmetric --truth two-state --at alpha=0.1,beta=0.3 --length 500 "
    "--records 4 --replicates 40 --seed 1 --se robust",
    "regress": f"regress {PANEL} -m three-state --covariates age,sex --method all "
    "--predict age=50,sex=f --focus odds=exp(alpha_sex_m)",
    "regress-lags": f"regress {PANEL} --covariates age --lags 2 --fix p_1_1_age=0",
    "regress-cluster": f"regress {PANEL} -m three-state --covariates sex --se cluster",
    "regress-model-file": f"regress {PANEL} -m {OWN}/ageing.yaml",
    "regress-separated": f"regress {OWN}/separated.csv --column state --id subject -m symmetric "
    "--covariates x --predict x=m",
    "regress-boundary": f"regress {OWN}/bounded.csv --column state --id subject "
    f"-m {OWN}/bounded.yaml",
    "lattice-ising": f"lattice {GRID} --field --focus twice=2*beta",
    "lattice-gaussian": f"lattice {GRID} -m threshold-gaussian --block 20",
    "lattice-nugget": f"lattice {GRID} -m threshold-gaussian --nugget --method ql",
    "lattice-boundary": f"lattice {OWN}/no_nugget.txt -m threshold-gaussian --nugget --method ql",
    "lattice-bootstrap": f"lattice {GRID} -m threshold-gaussian --method ql --se bootstrap "
    "--replicates 10 --seed 1",
    "models": "models blaisdell",
}

# These are recorded as they are written; a refusal has a status and no output.
OTHERS = {
    "count.meme": f"count {LAMBDA} --width 2 -f meme",
    "distance.matrix": f"distance {MICE} -f matrix",
    "distance.phylip": f"distance {MICE} -f phylip",
    "distance.nexus": f"distance {MICE} --kind paralinear -f nexus",
    "fit.csv": f"fit {SEQ} -m jukes-cantor -f csv",
    "simulate.fasta": f"simulate -m blaisdell --at {TYPICAL} --length 100 --records 2 --seed 1",
    "simulate-walk.txt": "simulate -m reflecting-walk --states 1..6 --at p=0.5 --length 40 "
    "--start 3 --seed 1",
    "simulate-grid.txt": "simulate -m ising --grid 6x8 --at beta=0.6 --seed 1",
    "simulate-design.txt": f"simulate -m {OWN}/ageing.yaml --design {OWN}/design.csv --id subject "
    "--at a=-2,b=0.03 --seed 1",
    "refused-no-file.txt": "fit no-such-file",
    "refused-wrong-states.txt": f"fit {LAMBDA} -m two-state",
    "refused-no-triples.txt": "fit sample_data/onegin.csv --counts --method pl",
    "refused-option.txt": f"fit {LAMBDA} --step 5",
    "refused-model.txt": f"fit {LAMBDA} -m no-such-model",
}

# What d799f35 added.
HEART = "sample_data/heart.csv --column state --id patient"
PATHS = f"{OWN}/paths.csv --column path --weight n"
WRITTEN = "tests/data/written"
TABULAR |= {
    "fit-forecasts": f"fit {HEART} --time years --absorbing dead --steps 2 --describe",
    "fit-block": f"fit {LAMBDA} -m kimura2 --method all --se block --blocks 10",
    "fit-by-column": f"fit {PANEL} -m three-state --by sex --se cluster",
    "fit-by-file": f"fit {LAMBDA} {SEQ} -m jukes-cantor --by file",
    "fit-weights": f"fit {PATHS} --absorbing buy,leave",
    "fit-weights-cluster": f"fit {PATHS} --absorbing buy,leave --se cluster",
    "check-weights": f"check {PATHS} --tests memory,homogeneity-records --replicates 19",
    "score": f"score {MICE} --chain first=tests/data/fit-1.json",
    "score-windows": f"score {LAMBDA} --chain tests/data/fit-1.json --window 20000",
}
OTHERS |= {
    "fit.matrix": f"fit {SEQ} -m jukes-cantor -f matrix",
    "fit.bedgraph": f"fit {LAMBDA} --window 20000 --focus gc=pi[G]+pi[C] -f bedgraph",
    "simulate-chain.fasta": "simulate --chain tests/data/fit-1.json --length 60 --seed 1",
}

# Each way of reading, as a count file: the states, the counts and how the input is described.
READINGS = {
    "paths": PATHS,
    "path-lines": f"{OWN}/dashes.txt",
    "separator": f"{OWN}/dashes.txt --separator -",
    "heading": f"{OWN}/headed.txt",
    "column": "sample_data/alofi_rain.csv --column 2",
    "pauses": f"{HEART} --time years --max-gap 2.5",
    "dates": f"{OWN}/dated.tsv --column state --id who --time when --ties last --max-gap 2d",
    "wide-pauses": f"{OWN}/years.csv --wide --max-gap 1",
    "wide-range": f"{OWN}/years.csv --wide --column 2..4 --id id",
    "sheet-wide": f"{WRITTEN}/pandas.xlsx --sheet wide --wide",
    "sheet-long": f"{WRITTEN}/pandas.xlsx --sheet long --column state --id id --time when",
    "sheet-counts": f"{WRITTEN}/pandas.xlsx --sheet counts --counts --width 2",
    "array-wide": f"{WRITTEN}/numpy.npy --wide --no-header --id 0",
    "r-long": f"{WRITTEN}/r-long.csv --column state --id id --time when",
}
READINGS |= {
    name: f"{WRITTEN}/{name} {options}"
    for options, names in {
        "": "list.json numpy-repr.txt numpy.npy numpy.txt r-list.txt clustalw.aln clustalw.gcg "
        "clustalw.nexus clustalw.phylip hmmalign.sto seqret.phylipnon",
        "--wide": "r-wide.csv r-wide2.csv r-matrix.txt pandas-wide.csv pandas-matrix.csv",
        "--counts --width 2": "r-pairs.csv r-table.csv r-table.txt r-unnamed.csv "
        "pandas-crosstab.csv pandas-pairs.csv",
    }.items()
    for name in names.split()
}

CASES = OTHERS | {f"read-{name}.json": f"count {how} -f json" for name, how in READINGS.items()}
CASES |= {
    f"{name}.{form}": f"{command} -f {form}"
    for name, command in TABULAR.items()
    for form in ("json", "tsv")
}
