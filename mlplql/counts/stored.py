"""Counts that stand in for sequences: count files (docs/pipelines.md) and count tables."""

import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from mlplql import kernels, limits
from mlplql.arrays import Array
from mlplql.counts.stack import CountStack
from mlplql.counts.tally import Tally, labelled
from mlplql.counts.weights import Basis
from mlplql.errors import DataError
from mlplql.limits import LONG_RUN
from mlplql.options.mentions import command, opt
from mlplql.readers.options import ALPHABETS, ReadOptions, Treatment
from mlplql.readers.recode.coder import SKIP, Coder, SymbolError
from mlplql.readers.runs import Reading, Timeline
from mlplql.readers.source.content import Content
from mlplql.text import quoted
from mlplql.version import VERSION

SCHEMA = "mlplql.counts/1"
PHASED = "mlplql.counts/2"  # each table, and `skipped`, has one phase after another


def count_file(tally: Tally) -> Iterator[bytes]:
    """In parts, since the tables may hold millions of numbers."""
    import orjson

    tally.require_observed("a count file")
    yield json.dumps(_all_but_windows(tally), separators=(",", ":"))[:-1].encode() + b',"windows":['
    for k, rows in enumerate(tally.stack.tables):
        table = np.ascontiguousarray(rows).ravel()
        yield b"," * bool(k) + orjson.dumps(table, option=orjson.OPT_SERIALIZE_NUMPY)
    yield b"]}\n"


def _all_but_windows(tally: Tally) -> dict[str, Any]:
    stack, treatment = tally.stack, tally.treatment
    record = {
        "schema": SCHEMA,
        "version": VERSION,
        "states": list(tally.states),
        "chosen": tally.chosen,
        "width": stack.width,
        "transitions": int(stack.total(2).sum()),
        "skipped": int(stack.skipped[0]),
        "groups": {name: list(members) for name, members in treatment.groups},
        "missing": list(treatment.missing),
        **({"breaks": list(treatment.breaks)} if treatment.breaks else {}),
        "skip_masked": treatment.skip_masked,
        "both_strands": treatment.both_strands,
        "case_sensitive": treatment.case_sensitive,
        "inputs": [reading.described() for reading in tally.readings],
        "runs": stack.runs[0, 1:].tolist(),
    }
    if stack.height == 1:
        return record
    record |= {"schema": PHASED, "phases": stack.height, "skipped": stack.skipped.tolist()}
    if own := next((one.timeline for one in tally.readings if one.timeline), None):
        record["first_time"] = {"text": own.names[0], "value": own.ticks.item(0), "step": own.step}
    return record


def stored_counts(content: Content, form: str) -> Tally:
    """As if the sequences had been read with today's options, where the counts allow that."""
    options = content.options
    if form == "count table":
        from mlplql.readers.shape.count_matrix import read_count_table

        labels, table, description, notes = read_count_table(content)
        stack = CountStack.from_windows(table.reshape(1, -1), len(labels), 2)
        dna = sorted(label.upper().replace("U", "T") for label in labels) == list("ACGT")
        reading = content.reading(description, "dna" if dna else "symbols", 0, notes)
        basis = (
            Basis.AMOUNTS if table.dtype.kind == "f" or options.sampling_weights else Basis.OBSERVED
        )
        plain = ReadOptions(case_sensitive=options.case_sensitive).treatment()
        tally = Tally(tuple(labels), len(labels), stack, (reading,), plain, basis=basis)
    else:
        tally = read_count_file(content)
    return _recoded(tally.in_phases(options.phases), options, content.name)


def _recoded(tally: Tally, options: ReadOptions, name: str) -> Tally:
    had, asked = tally.treatment, options.treatment()
    lost = {
        opt.group: had.groups and asked.groups not in ((), had.groups),
        opt.breaks: (had.breaks or had.groups) and asked.breaks not in ((), had.breaks),
        opt.both_strands: asked.both_strands and tally.stack.height > 1,
        opt.skip_masked: asked.skip_masked > had.skip_masked,
        opt.case_sensitive: asked.case_sensitive > had.case_sensitive and not options.literal,
        opt.missing: {options.fold(s) for s in tally.states} & set(asked.missing),
    }
    for option, impossible in lost.items():
        if impossible:
            raise DataError(
                f"{name}: this {option} cannot be applied to counts; give it when counting the "
                "sequences"
            )
    if len({options.fold(state) for state in tally.states}) < len(tally.states):
        raise DataError(
            f"{name}: these counts keep upper and lower case apart; say {opt.case_sensitive}"
        )
    treatment = Treatment(
        had.groups or asked.groups,
        had.missing or asked.missing,
        had.skip_masked,
        had.both_strands or asked.both_strands,
        had.case_sensitive,
        had.breaks or asked.breaks,
    )
    regrouping = bool((asked.groups and not had.groups) or (asked.breaks and not had.breaks))
    if options.states is None and not regrouping and had.both_strands >= asked.both_strands:
        return tally._replace(treatment=treatment)
    dna = (
        all(r.alphabet == "dna" for r in tally.readings)
        and not had.groups
        and len(tally.states) == 4
    )
    rules = options._replace(
        groups=options.groups * regrouping,
        breaks=options.breaks * regrouping,
        skip_masked=False,
        expected=tally.states,
    )
    coder = Coder(
        "dna" if dna else "symbols",
        rules,
        single_characters=max(map(len, tally.states), default=1) == 1,
    )
    try:
        places = [coder.code(state) for state in tally.states]
    except SymbolError as error:
        raise DataError(f"{name}: {error}") from None
    if SKIP in places:
        raise DataError(
            f"{name}: the state {quoted(tally.states[places.index(SKIP)])} cannot be skipped in "
            "counts"
        )
    result = labelled(tally.stack.moved(places, len(coder.states)), coder, tally.readings[0])
    return result._replace(readings=tally.readings, treatment=treatment, basis=tally.basis)


def read_count_file(content: Content) -> Tally:
    """As it was counted, whatever today's options."""
    name, data = content.name, bytearray()
    for chunk in content.chunks:
        data += chunk
        if len(data) > limits.COUNT_FILE_BYTES:
            raise DataError(
                f"{name}: a count file may have {limits.COUNT_FILE_BYTES:,} bytes at most"
            )
    content.insist_on_encoding()
    try:
        record = _as_we_write_it(data) or _parsed(data.rstrip(b" \t\r\n\x1a"))
    except (ValueError, RecursionError) as error:
        raise DataError(
            f"{name}: not a whole count file ({error}); to pool several, name each one"
        ) from None
    schema = record.get("schema")
    if schema not in (SCHEMA, PHASED):
        newer = isinstance(schema, str) and schema.startswith("mlplql.counts/")
        advice = (
            f"its format {quoted(str(schema))} needs a newer mlplql"
            if newer
            else f"this JSON is not from {command('count')}"
        )
        raise DataError(f"{name}: {advice}")
    try:
        return _checked(record, content)
    except (KeyError, TypeError, ValueError, OverflowError, AttributeError) as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise DataError(f"{name}: the count file is damaged ({problem}); count again") from None


def _as_we_write_it(text: bytearray) -> dict[str, Any] | None:
    """With the windows as arrays, and no Python object for a count. None for any other layout."""
    opening = b',"windows":[['
    first, last = text.rfind(opening), text.rfind(b"]]}")
    if not 0 < first < last or text[last + 3 :].strip():
        return None
    windows, at = [], first + len(opening)
    while at < last:
        end = text.index(b"]", at)
        windows.append(np.empty(text.count(b",", at, end) + 1, np.int64))
        closed = end == last or text.startswith(b"],[", end)
        if not (closed and kernels.active.parse_counts(memoryview(text)[at:end], windows[-1])):
            return None
        at = end + 3
    try:
        return {**json.loads(text[:first] + b"}"), "windows": windows}
    except ValueError:
        return None


def _parsed(text: bytearray) -> Any:
    """orjson is several times quicker; json takes more, and says better what is wrong."""
    import orjson

    try:
        return orjson.loads(text)
    except ValueError:
        return json.loads(text)


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _counts(values: Any, cells: int, what: str) -> Array:
    is_array = isinstance(values, np.ndarray)
    _require(
        len(values) == cells and (is_array or set(map(type, values)) <= {int}),
        f"{what} should be {cells:,} integers",
    )
    counts: Array = (values if is_array else np.fromiter(values, np.int64, cells)).reshape(1, cells)
    _require(
        counts.min(initial=0) >= 0 and counts.sum(dtype=float) < 2**60, f"{what} is out of range"
    )
    return counts


def _texts(values: Any, what: str) -> tuple[str, ...]:
    _require(
        isinstance(values, list) and all(isinstance(v, str) and v for v in values),
        f"{what} should be names",
    )
    "".join(values).encode()  # JSON can spell half a surrogate pair, which could not be printed
    return tuple(values)


def _checked(record: dict[str, Any], content: Content) -> Tally:
    states, width = _texts(record["states"], "states"), len(record["windows"])
    size = len(states)
    _require(len(set(states)) == size <= limits.STATES, "states repeat, or are too many")
    is_phased = record["schema"] == PHASED
    phases = record["phases"] if is_phased else 1
    _require(type(phases) is int and 1 <= phases <= limits.PHASES, "phases is wrong")
    _require(
        2 <= width == record["width"] <= LONG_RUN and size**width * phases <= limits.WINDOW_CELLS,
        "width is wrong",
    )
    tables = tuple(
        _counts(values, phases * size**w, f"width {w}").reshape(phases, -1)
        for w, values in enumerate(record["windows"], 1)
    )
    runs = _counts([0, *record["runs"]], LONG_RUN + 1, "runs")
    (skipped,) = _counts(record["skipped"] if is_phased else [record["skipped"]], phases, "skipped")
    (chosen,) = _counts([record["chosen"]], 1, "chosen")
    _require(chosen[0] <= size and record["transitions"] == tables[1].sum(), "the totals disagree")
    for w, (narrow, wide) in enumerate(
        pairwise(own.sum(0) if phases > 1 else own[0] for own in tables), 1
    ):
        margins = (
            wide.reshape(size, size**w).sum(0),
            np.einsum("ab->a", wide.reshape(size**w, size)),
        )
        # Each run of w symbols or more has one window of that width that no wider one extends.
        unextended = narrow.sum() - wide.sum()
        consistent = (margins[0] <= narrow).all() and (margins[1] <= narrow).all()
        _require(
            (consistent and unextended == runs[0, w:].sum()) or (width == 2 and not runs.any()),
            f"widths {w} and {w + 1} disagree",
        )
    flags = [record[key] for key in ("skip_masked", "both_strands", "case_sensitive")]
    _require(all(isinstance(flag, bool) for flag in flags), "a setting is not true or false")
    groups = tuple((name, _texts(members, "groups")) for name, members in record["groups"].items())
    missing, breaks = (
        _texts(record["missing"], "missing"),
        _texts(record.get("breaks", []), "breaks"),
    )
    masked, both_strands, case_sensitive = flags
    treatment = Treatment(groups, missing, masked, both_strands, case_sensitive, breaks)
    readings = []
    for entry in record["inputs"]:
        name, form, alphabet = _texts([entry["name"], entry["format"], entry["alphabet"]], "inputs")
        _require(alphabet in ALPHABETS, "an alphabet is unknown")
        readings.append(
            Reading(name, form, alphabet, int(_counts([entry["records"]], 1, "records")[0, 0]))
        )
    _require(readings, "inputs is empty")
    alphabet = max((r.alphabet for r in readings), key=lambda a: a != "symbols")
    stated = []
    if treatment.both_strands and not content.options.both_strands:
        stated.append("both strands")
    if treatment.skip_masked and not content.options.skip_masked:
        stated.append("lower case skipped")
    reading = content.reading(
        ", ".join(["count file", *stated]), alphabet, sum(r.records for r in readings)
    )
    if first := record.get("first_time"):
        names, step = _texts([first["text"]], "first_time"), float(first["step"])
        _require(step > 0, "the step is wrong")
        timeline = Timeline(np.array([float(first["value"])]), names, step=step)
        reading = reading._replace(timeline=timeline)
    runs = np.pad(runs, ((0, phases - 1), (0, 0)))
    stack = CountStack(size, tables, runs, skipped, 1 + treatment.both_strands)
    return Tally(states, int(chosen[0]), stack, (reading,), treatment)
