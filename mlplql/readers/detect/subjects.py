"""Which of a long table's ids name a sequence, and does each name only one?"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from mlplql.notes import Note
from mlplql.readers.detect.evidence import Evidence, Verdict, hint, proof, weigh
from mlplql.readers.options import ReadOptions
from mlplql.readers.words import NOT_AVAILABLE


def absent_ids(ids: Sequence[str], options: ReadOptions) -> Verdict[frozenset[str]]:
    """Those that stand for no id. Their rows belong to no sequence, least of all to one of their
    own."""
    found = NOT_AVAILABLE.intersection(ids)
    listed = found.intersection(options.missing)
    if found == listed:
        return Verdict(found)
    evidence = na_among_codes(list(ids)) or proof(found)
    return weigh(listed, [evidence], name="", literal=options.literal)


def na_among_codes(ids: list[str]) -> Evidence | None:
    """Among codes of two capitals, NA is Namibia or North America.

    hints   ZA ⏎ NA ⏎ BW
    silent  17 ⏎ NA ⏎ 18
    """
    codes = len(ids) > 1 and all(re.fullmatch("[A-Z]{2}", name) for name in ids)
    return hint(Note("na-id-kept")) if codes else None


class Shared(NamedTuple):
    """How the ids that are in more than one group of --by lie in the table.

    ids        How many there are.
    at_once    How many of them are in two groups at one time; None if there are no times.
    in_blocks  Do the rows of each group stand together?
    set_back   Does time mostly go back where an id's rows pass into another group?
    both       What --id would have to be, to keep them apart.
    """

    ids: int
    at_once: int | None
    in_blocks: bool
    set_back: bool = False
    both: str = ""


def ids_start_again(shared: Shared) -> Evidence | None:
    """A subject may change its group, but is never in two at once."""
    if not shared.ids:
        return None
    doubt = Note("ids-may-restart", both=shared.both)
    if shared.in_blocks if shared.at_once is None else 2 * shared.at_once > shared.ids:
        return proof(True, Note("ids-restart", both=shared.both), doubt)
    if shared.in_blocks and shared.set_back:
        return hint(doubt)
    return hint(Note("groups-change", ids=shared.ids, both=shared.both))
