"""Errors and notes are written for the command line. In Python they name keywords instead."""

import re

from mlplql.arguments import CHOICES
from mlplql.inference.uncertainty.kinds import KINDS
from mlplql.readers.options import ALPHABETS, TIES, UNITS, ReadOptions

_SWITCHES = {name for name, usual in ReadOptions._field_defaults.items() if usual is False} | {
    "describe", "equilibrium_start", "field", "long_names", "nugget", "passage_times", "per_file",
    "per_record", "symmetry", "triangle",
}  # fmt: skip
_WORDS = CHOICES | {
    "alphabet": ALPHABETS,
    "method": ("ml", "ql", "pl"),
    "se": tuple(KINDS),
    "symbols": UNITS,
    "ties": TIES,
}
_OTHERWISE = {
    "--format tsv": "to_frame()",
    "--format matrix or tsv": "to_frame()",
    "--format matrix prints it": "`matrix` has it",
    "--plot": "plot()",
    "--chain NAME=FILE": "chains={name: chain}",
    "--chain": "chains=",
    "--counts": "count(counts=True)",
}
_QUOTED = r"'[^']*'"
_VALUE = "|".join(
    [
        _QUOTED,
        r"\w+=[^\s;]*\w",  # R=AG,Y=CT
        r"%\S*\w|cp\d+|[.,](?= |$)",  # a date's pattern, a code page or a decimal mark
        r"\w+\.\.\w+|\w(?:,\w)+\b",  # 1..6 or A,C,G,T
        r"\d+\b(?![.,]\d)|[A-Z]+\b",  # a number, or a stand-in such as VALUE
    ]
)
_MENTION = re.compile(
    rf"(?<!\w){_QUOTED}(?!\w)"  # from the data, and left as it is
    r"|`mlplql (?P<command>[a-z-]+)`"
    rf"|(?<![^\s(`])(?:(?P<whole>{'|'.join(sorted(_OTHERWISE, reverse=True))})"
    rf"|--(?P<flag>[a-z]+(?:-[a-z]+)*)(?:[ =](?:(?P<value>{_VALUE})|(?P<word>[a-z]+)\b))?)"
)


def in_keywords(message: str) -> str:
    return _MENTION.sub(_translated, message).replace("=:", ":")


def _translated(mention: re.Match[str]) -> str:
    if mention["command"]:
        return f"mlplql.{mention['command'].replace('-', '_')}()"
    if mention["whole"]:
        return _OTHERWISE[mention["whole"]]
    if not mention["flag"]:
        return mention[0]
    name, value = mention["flag"].replace("-", "_"), mention["value"]
    rest = mention[0][mention.end("flag") - mention.start() :]
    if name in _SWITCHES:
        return f"{name}=True{rest}"
    if mention["word"] in _WORDS.get(name, ()):
        return f"{name}={mention['word']!r}"
    return f"{name}={_literal(value) if value else rest}"


def _literal(value: str) -> str:
    if value.startswith("'") or value.isdecimal() or (value.isalpha() and value.isupper()):
        return value
    if "=" not in value:
        return repr(value)
    pairs = (item.partition("=") for item in value.split(","))
    return "{" + ", ".join(f"{name!r}: {_entry(text)}" for name, _, text in pairs) + "}"


def _entry(text: str) -> str:
    return text if text == "VALUE" or re.fullmatch(r"[\d.]+", text) else repr(text)
