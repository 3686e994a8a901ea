"""The options, by section of the help. `interface.py` says which command has which."""

from mlplql.options.option import Option, amount, choice, listed, switch, whole, word

PHASES = 400  # so a year of days fits

# fmt: off
SECTIONS = {
    "Options": (
        word("model", "NAME|FILE.yaml",
            "A built-in model, such as kimura2, or your own file. saturated leaves every "
            "transition probability free.", default="saturated", short="-m"),
        listed("method", "LIST",
            "How to fit: ml (maximum likelihood), ql (quasi-), pl (pseudo-), or all three. ql3, "
            "pl2 and so on are their higher orders.", None, field="methods"),
        choice("format", "NAME", "table tsv csv json",
            "The form of the results. Without it, the suffix of {output} decides.",
            short="-f", field="form", keyword=""),
        word("output", "FILE",
            "Write the results to this file, which is replaced whole or not at all.",
            short="-o", keyword=""),
        word("plot", "FILE", "Also draw a picture: .png, .svg or .pdf.", keyword=""),
    ),
    "The model": (
        whole("order", "R", 0, 64,
            "How many symbols back the chain looks. Without it that is 1; for a chain from "
            "counts, the most that they allow."),
        listed("fix", "NAME=VALUE,...",
            "Hold parameters at these values while the rest are fitted.", "point", field="fixed"),
        listed("absorbing", "STATE,...",
            "States that cannot be left, such as death. Also gives the chance of ending in each, "
            "and the time until then."),
        amount("pseudocount", "X",
            "Add this to the count of every possible transition.", default=0.0),
        listed("prior_equilibrium", "STATE=SHARE,...",
            "Draw the equilibrium towards these shares, as strongly as {prior_strength} says.",
            "point", field="prior"),
        amount("prior_strength", "N", "How many symbols {prior_equilibrium} counts for."),
        switch("equilibrium_start",
            "Each sequence starts in equilibrium, so ML may use its first state too."),
    ),
    "Continuous time": (
        switch("continuous",
            "The visits are unevenly spaced: fit the rate of each move, q_FROM_TO, from the times "
            "between them."),
        listed("exact", "STATE,...|all",
            "Entry into these states is dated exactly, as a death is. all is for a log of every "
            "change."),
        word("time_unit", "UNIT",
            "For dates and clock times: seconds, minutes, hours, days, weeks, months or years. "
            "Without it, days."),
    ),
    "More quantities": (
        listed("focus", "NAME=EXPR",
            "Also estimate this function of the parameters, the transition probabilities P[a,b] "
            "and the equilibrium pi[a].", "expressions"),
        listed("steps", "1,5",
            "Also the chances of being in each state after so many steps or, in continuous time, "
            "so many units.", "times"),
        switch("describe",
            "Also the classes, period, mean stays, entropy rate and relaxation time."),
        switch("passage_times", "Also the mean number of steps from each state to each other."),
    ),
    "Errors and intervals": (
        choice("se", "KIND", "", "The kind of standard error:"),
        Option("level", "The confidence level of the intervals.", "number", "X", 0.95),
        choice("interval", "KIND", "auto score profile",
            "score builds intervals from the standard error. profile follows the likelihood, "
            "which is slower but better on little data. auto takes profile only where score is "
            "unsafe.", default="auto"),
        whole("blocks", "G", 2, 100_000,
            "How many stretches {se=block} cuts the data into, if not 20."),
        whole("memory", "M", 1, 20,
            "How many symbols back {se=robust} allows the data to depend, if not the order "
            "plus 1."),
        whole("replicates", "R", 2, 10**8,
            "How many data sets to simulate for {se=bootstrap}.", default=1000),
        whole("seed", "N", 0, None,
            "Start the random numbers here, so that a run can be repeated."),
    ),
    "One result for each part": (
        word("by", "COLUMN|file",
            "One fit for each value of this column, or with file for each file; and a test that "
            "the groups share one chain."),
        listed("lag", "K,...",
            "One fit for each K, of the transitions from each symbol to the one K later, with its "
            "timescale. Above 1 the errors come from blocks, or from records if they are many.",
            "lags", field="each_lag"),
        whole("phases", "K", 1, PHASES,
            "K chains take turns along each record, as codon positions or weekdays do. A record's "
            "first symbol has phase 1, and in a table with times the earliest time has."),
        switch("per_record", "One fit for each record."),
        switch("per_file", "One fit for each file."),
        whole("window", "N", 2, 2**40, "One result for each stretch of so many symbols."),
        whole("step", "M", 1, 2**40,
            "The symbols from the start of one {window} to the next, if they are to overlap or "
            "to skip some."),
    ),
    "States and symbols": (
        word("states", "A,B,C",
            "The states, in order; 1..6 is a range. Any other symbol is then an error.",
            parser="states"),
        listed("group", "R=AG,Y=CT",
            "Recode symbols into states. Put | between words; * is all the rest.",
            "groups", field="groups"),
        listed("breaks", "0.2,5",
            "Cut numbers into states at these limits. A number at a limit goes with those below."),
        listed("missing", "LIST", "Symbols that mean a missing value, besides NA."),
        switch("literal",
            "Guess nothing: symbols and ids as written, columns in the order given, and only "
            "blanks and {missing} are missing."),
        choice("alphabet", "NAME", "dna protein symbols",
            "dna, protein or symbols, if the guess is wrong."),
        switch("both_strands", "For DNA: also count the reverse complement."),
        switch("skip_masked", "Leave out lower-case bases, as a repeat masker writes them."),
        switch("case_sensitive", "Keep a and A apart."),
    ),
    "Reading tables": (
        word("column", "NAME|N",
            "The table has one symbol or one path a row, in this column. With {wide}: the columns "
            "of the time points, as in base,w1..w9."),
        listed("id", "NAME|N",
            "The column that says which sequence a row is in; or several, as in site,subject.",
            None),
        word("time", "NAME|N", "The column of numbers or dates to sort each sequence's rows by."),
        switch("wide", "The table has one sequence a row."),
        switch("counts", "The table has transition counts: a matrix, or from,to,count rows."),
        choice("origin", "SIDE", "rows columns",
            "Whether a matrix has its transitions start from the rows or from the columns, if that "
            "is in doubt."),
        word("weight", "NAME|N",
            "The column of how often a row occurs. Fractions are taken for sampling weights."),
        switch("sampling_weights",
            "The weights or counts say what the data stands for, not how much was seen, even if "
            "they are whole."),
        word("max_gap", "X",
            "A longer pause between two rows breaks the chain. For dates it is in days, or has a "
            "unit, as in 30min, 12h or 2w."),
        choice("ties", "RULE", "order first last",
            "For rows of one id and time: order keeps them all, and first or last keeps one."),
        word("time_format", "PATTERN", "How the dates are written, as in %d/%m/%Y, if in doubt."),
        word("sheet", "NAME|N", "The sheet to read, of an .xlsx file."),
        Option("header", "Whether the first row is a header, if the guess is wrong.", "yes or no"),
        word("delimiter", "CHAR|tab",
            "What parts the cells, if the guess is wrong.", parser="delimiter"),
        word("decimal", ".|,", "The decimal mark, if it is in doubt."),
    ),
    "Reading text and files": (
        choice("symbols", "NAME", "chars words lines",
            "What one symbol is in plain text, if the guess is wrong: chars, words or lines."),
        word("separator", "TEXT", "What stands between the symbols of a path, as in >."),
        switch("join_lines", "Plain text is one wrapped sequence, and not one a line."),
        word("encoding", "NAME", "The code page of text that is not Unicode, as in cp1251."),
        word("files_from", "FILE", "A list of more inputs, one path a line.", keyword=""),
    ),
    "Running": (
        whole("threads", "N", 1, 1024, "How many CPUs to use.", short="-j"),
        word("scheduler", "ADDRESS|FILE|local",
            "Spread the work over a Dask cluster: its address, its scheduler file, or local."),
        switch("strict", "Exit with 3 on any status but ok.", keyword=""),
        switch("quiet", "No notes and no progress bar.", short="-q", keyword=""),
    ),
    "Counting and checking": (
        whole("width", "W", 1, None,
            "The widest window to count. 3, the usual, serves ml, ql and pl; a chain of order R "
            "needs R + 1."),
        listed("word", "LIST",
            "Give only these words, as in GAATTC or home>search>cart. They have one width.",
            "comma_list", field="words"),
        listed("tests", "LIST",
            "Run only these, of fit, memory, homogeneity-records, homogeneity-along, variance and "
            "steps. Without it, all but steps."),
        whole("parts", "N", 2, 10_000,
            "How many parts of each record homogeneity-along compares.", default=4),
    ),
    "Known chains and simulation": (
        listed("chain", "[NAME=]FILE",
            "A chain: the JSON of a fit, a count file, a MEME background, or a matrix of "
            "probabilities or counts. A folder is every chain in it.",
            None, field="chains", keyword="chains"),
        switch("interpolate",
            "For chains from counts: let each context that has little data borrow from the "
            "shorter ones. No transition is then impossible."),
        word("null", "FILE",
            "Sequences that belong to none of the chains. Each score gets a p-value from pieces of "
            "them that are as long."),
        whole("top", "K", 1, 10**6, "Give only the K best chains of each record, in order."),
        listed("at", "NAME=VALUE,...",
            "The value of each parameter. It may be a fraction, such as 1/3.", "point"),
        listed("vary", "NAME=LOW:HIGH:STEPS",
            "Let a parameter run over a range: one for curves, two for contours. {at} may use "
            "its name in expressions.", "expressions"),
        word("truth", "NAME|FILE.yaml",
            "The model that the data comes from, to which {at} belongs."),
        listed("target_se", "SE|NAME=SE,...",
            "Also give the length of sequence that this standard error takes.", "targets"),
        whole("length", "N", 1, 2**48, "The symbols in each record.", default=1000),
        whole("records", "N", 1, 2**40, "How many records to draw.", default=1),
        word("start", "STATE|STATE=SHARE,...",
            "Where the chain begins: in this state, or in each with its share. Without it a "
            "simulated record begins in equilibrium."),
        word("grid", "ROWSxCOLUMNS",
            "Draw a grid of this size from a lattice model.", parser="grid_shape"),
        word("design", "FILE", "Draw a state for each row of this table of covariates."),
    ),
    "Segments": (
        whole("segments", "K", 1, 500, "Cut each record into its best K parts."),
        amount("penalty", "X",
            "The log-likelihood that a cut must gain. Without it, BIC's price times the dispersion "
            "between neighbouring stretches."),
        whole("min_length", "N", 1, 2**40,
            "The fewest symbols in a segment, or times in a period. Without it, enough for two of "
            "each kind of transition."),
    ),
    "Distances": (
        choice("kind", "NAME", "bh paralinear logdet jc69 k80",
            "The distance: bh (Barry and Hartigan's), paralinear, logdet, jc69 or k80.",
            default="bh"),
        choice("deletion", "RULE", "pairwise complete",
            "Leave out a site with a gap: pairwise, only for the pairs that lack it; or "
            "complete, for all.", default="pairwise"),
        word("reference", "NAME", "Only the distances from this sequence to the others."),
        switch("symmetry", "Also test each pair for symmetry, by Bowker's and Stuart's tests."),
        switch("triangle", "In rows of pairs, give each pair in one direction only."),
        Option("undefined",
            "Let this number stand in a matrix or a tree where no distance exists.",
            "number", "VALUE"),
        whole("bootstrap", "R", 1, 10**6,
            "Resample the sites so many times, for the support of a tree's branches or for as "
            "many PHYLIP matrices."),
        switch("long_names", "In PHYLIP, do not cut names to ten letters."),
    ),
    "Covariates": (
        listed("covariates", "LIST",
            "The columns that the transitions depend on. Those with text are factors."),
        listed("factors", "LIST", "Further covariates, whose numbers are only labels."),
        listed("predict", "NAME=VALUE,...",
            "Also give the transition matrix at these values of the covariates.", "predictions"),
        whole("lags", "N", 0, None,
            "Use robust errors that allow for dependence over so many steps."),
    ),
    "Lattices": (
        switch("field", "For ising: also fit a pull towards the second state."),
        switch("nugget", "For threshold-gaussian: also fit white noise."),
        amount("max_lag", "D",
            "The longest distance between the two cells of a pair, in pairwise QL.", default=2.0),
        whole("block", "N", 4, 10**6,
            "The side of the squares that {se=subsample} compares, if not one that suits the "
            "grid."),
    ),
}
# fmt: on

OPTIONS = {option.name: option for options in SECTIONS.values() for option in options}
