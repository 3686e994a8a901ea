"""Is the first row of a wide table its header?"""

from mlplql.notes import Note
from mlplql.readers.detect import headings
from mlplql.readers.detect.evidence import Evidence, Verdict, proof, weigh
from mlplql.readers.words import Row, cell_at

_SERIES = 3  # headings, for numbers to be a series


def has_header(rows: list[Row], said: bool | None, *, literal: bool) -> Verdict[bool]:
    names = list(filter(None, rows[0]))
    if said is None and (len(rows) == 1 or len(set(names)) < len(names)):
        said = False
    if said is None and (usual_headings(rows) or series_of_headings(rows) or blank_corner(rows)):
        said = True
    return weigh(False, [unlike_the_states(rows)], name="", said=said, literal=literal)


def _below(rows: list[Row]) -> set[str]:
    """Where files were joined, a header comes again."""
    return {cell for row in rows[1:] if row != rows[0] for cell in row}


def usual_headings(rows: list[Row]) -> bool:
    """A word such as id or sex, beside numbers that count up.

    for      id,1,2,3 ⏎ 1,2,2,3
    for      sex,15,16,17 ⏎ 1,15,16,16
    against  ann,1,2,3 ⏎ bob,2,2,3
    """
    first, seen = rows[0], _below(rows)
    usual = (cell for cell in first if headings.names_subjects(cell) or headings.is_covariate(cell))
    if len(set(first)) < len(first) or all(cell in seen for cell in usual):
        return False
    return any(
        len(own) >= _SERIES and headings.count_up(first, own) for own in headings.series(first)
    )


def series_of_headings(rows: list[Row]) -> bool:
    """Words or numbers of one shape, none of which is a state further down.

    for      w1,w2 ⏎ a,b
    for      who,2001,2002,2003 ⏎ ann,a,b,b
    against  s1,s2 ⏎ s2,s2
    """
    first, seen = rows[0], _below(rows)
    if not seen or not (found := headings.series(first)):
        return False
    shape, own = headings.shape(first[found[0][0]]), found[0]
    alike = any(headings.shape(cell_at(row, k)) == shape for row in rows[1:3] for k in own)
    if alike and not (len(own) >= _SERIES and headings.count_up(first, own)):
        return False
    return seen.isdisjoint(first[k] for k in own)


def blank_corner(rows: list[Row]) -> bool:
    """R and pandas put no heading over the rows' names.

    for      ,0,1 ⏎ 0,1,1
    for      ,a,b ⏎ 1,a,a ⏎ 2,b,a ⏎ 3,b,b
    against  ,a,b ⏎ a,a,a ⏎ a,b,a ⏎ b,b,b
    """
    first, *body = rows
    named = len(body) > 2 and len({cell_at(row, 0) for row in body}) == len(body)
    return not first[0] and (named or headings.are_automatic(first[1:]))


def unlike_the_states(rows: list[Row]) -> Evidence | None:
    """Headings are mostly not states, or else count up.

    proves  who,before,after ⏎ ann,a,b
    proves  who,1,2,3 ⏎ ann,2,2,3
    silent  bob,b,a ⏎ ann,a,b
    """
    first, seen = rows[0], {cell for row in rows[1:] for cell in row}
    counting = len(first) > _SERIES and headings.are_automatic(first[1:])
    if counting or sum(name not in seen for name in first[1:]) > (len(first) - 1) / 2:
        word = first[-1]
        return proof(True, Note("header-guessed", word=word), Note("may-be-a-header-row"))
    return None
