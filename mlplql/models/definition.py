"""What a model file says, checked for form. docs/models.md describes the format."""

import re
from typing import NamedTuple

from mlplql import limits
from mlplql.errors import UsageError
from mlplql.models.document import Node, parse_document
from mlplql.models.expressions import COMPARISONS, FUNCTIONS, NAME, Expression, Reference
from mlplql.options.mentions import opt
from mlplql.text import quoted, unknown

FORMAT = "1"
_KEYS = (
    "format", "name", "aliases", "description", "states", "order", "parameters", "matrix", "entry",
    "joint", "rates", "covariates", "derived",
)  # fmt: skip
_POSITIONS = ("i", "j")
_WINDOW = ("i", "j", "k", "l")
_SUBSCRIPTS = {"states": 1, "rows": 2, "pairs": 2}


class Parameter(NamedTuple):
    """A number between two bounds or, with subscripts, a distribution over the states."""

    name: str
    place: str
    lower: Expression | None = None
    upper: Expression | None = None
    subscripts: int = 0
    unordered: bool = False  # one distribution over pairs, with [i, j] the same as [j, i]


class Derived(NamedTuple):
    name: str
    expression: Expression
    lower: Expression | None = None
    upper: Expression | None = None


class StateRule(NamedTuple):
    """The model's own state names if it has any, and how many states it can have."""

    names: tuple[str, ...] | None
    least: int
    most: int
    ordered: bool = False

    def labels(self, size: int) -> tuple[str, ...]:
        """What the states are called when no data names them."""
        first = 0 if size == 2 else 1
        return self.names or tuple(str(first + k) for k in range(size))

    def __str__(self) -> str:
        if self.names:
            return " ".join(self.names)
        return f"any {self.least}" if self.least == self.most else f"{self.least} or more"


class Definition(NamedTuple):
    name: str
    aliases: tuple[str, ...]
    description: str
    states: StateRule
    parameters: tuple[Parameter, ...]
    matrix: tuple[tuple[Expression, ...], ...]  # empty when `entry` stands for every cell
    entry: Expression | None
    derived: tuple[Derived, ...]
    place: str
    text: str
    order: int = 1
    covariates: tuple[str, ...] = ()
    joint: bool = False  # the cells are weights of windows, of order + 1 symbols
    is_chain: bool = True
    rates: bool = False  # the cells off the diagonal are rates in continuous time

    def require_chain(self, what: str) -> "Definition":
        if not self.is_chain:
            raise UsageError(
                f"{what} needs transition probabilities, and {self.name} gives only the joint "
                "probabilities of short windows; only QL applies to it"
            )
        return self

    @property
    def memory(self) -> int:
        """The engine treats a chain without memory as one whose rows are alike."""
        return max(1, self.order)

    def with_order(self, order: int | None) -> "Definition":
        """Free rows suit any order; other models have their own."""
        if order is None or order == self.order:
            return self
        if not self.free_rows:
            raise UsageError(
                f"{self.name} has order {self.order}; {opt.order} is for `saturated`, or write "
                "`order:` in a model file"
            )
        if order:
            return self._replace(order=order)
        (rows,) = self.parameters
        return self._replace(
            order=0,
            parameters=(rows._replace(subscripts=1),),
            entry=Expression(f"{rows.name}[j]", self.place),
        )

    @property
    def free_rows(self) -> bool:
        """Is every row its own distribution? Then the ML fit is a ratio of counts."""
        return (
            self.entry is not None
            and not (self.joint or self.covariates or self.rates)
            and len(self.parameters) == 1
            and self.entry.postfix == [Reference(self.parameters[0].name, _POSITIONS)]
        )


def parse_definition(text: str, file_name: str, default_name: str) -> Definition:
    root = parse_document(text, file_name)
    fields = root.mapping("a model file", _KEYS)
    if "format" in fields and fields["format"].text("format") != FORMAT:
        fields["format"].fail(f"this version reads model format {FORMAT}; upgrade mlplql")
    for key in ("states", "parameters"):
        if key not in fields:
            root.fail(f"`{key}` is missing")
    bodies = [key for key in ("matrix", "entry", "joint", "rates") if key in fields]
    if len(bodies) != 1:
        root.fail(
            "give one of `matrix` (a list of rows), `entry` (an expression in i and j), `joint` "
            "and `rates`"
        )
    states = _states(fields["states"])
    parameters = _parameters(fields["parameters"])
    body, joint = fields[bodies[0]], "joint" in fields
    listed = "matrix" in fields or ("entry" not in fields and isinstance(body.content, list))
    order = _order(fields["order"], states) if "order" in fields else 1
    if joint and ("order" in fields or "covariates" in fields):
        body.fail("a joint model takes neither `order` nor `covariates`")
    by_distribution = any(parameter.subscripts for parameter in parameters)
    if "rates" in fields and ("order" in fields or "covariates" in fields or by_distribution):
        body.fail("a model of rates takes no `order`, `covariates` or distribution")
    if not order and listed:
        body.fail("a model of order 0 needs `entry`, in j alone")
    matrix = _matrix(body, states, order) if listed else ()
    entry = None if listed else _expression(body, bodies[0])
    positions = [*_POSITIONS[not order :], *(f"i{back}" for back in range(2, order + 1))]
    if joint and entry:
        names = {name for r in entry.references for name in (r.name, *r.subscripts)}
        order = (
            3
            if "l" in names - {p.name for p in parameters}
            else 1 + ("k" in names - {p.name for p in parameters})
        )
        positions = list(_WINDOW[: order + 1])
    covariates = _covariates(fields["covariates"], parameters) if "covariates" in fields else ()
    cells = [entry] if entry else [cell for row in matrix for cell in row]
    _check_cells(
        cells,
        parameters,
        positions if entry else [],
        covariates,
        whole_context=order != 1 and not joint,
    )
    aliases = fields["aliases"].items("aliases") if "aliases" in fields else []
    return Definition(
        name=fields["name"].text("name") if "name" in fields else default_name,
        aliases=tuple(alias.text("an alias") for alias in aliases),
        description=fields["description"].text("description") if "description" in fields else "",
        states=states,
        parameters=parameters,
        matrix=matrix,
        entry=entry,
        derived=_derived(fields["derived"]) if "derived" in fields else (),
        place=body.place,
        text=text,
        order=order,
        covariates=covariates,
        joint=joint,
        rates="rates" in fields,
    )


def _expression(node: Node, what: str) -> Expression:
    return Expression(node.text(what), node.place, what)


def _size(node: Node) -> int:
    text = node.text("the number of states")
    if not re.fullmatch("[0-9]{1,9}", text) or not 2 <= int(text) <= limits.STATES:
        node.fail(f"`states` must be a list of names or a number from 2 to {limits.STATES:,}")
    return int(text)


def _order(node: Node, states: StateRule) -> int:
    text = node.text("order")
    if (
        not re.fullmatch("[0-9]{1,2}", text)
        or states.least ** (int(text) + 1) > limits.WINDOW_CELLS
    ):
        node.fail(
            "`order` is a whole number from 0, with states^(order + 1) up to "
            f"{limits.WINDOW_CELLS:,}"
        )
    return int(text)


def _covariates(node: Node, parameters: tuple[Parameter, ...]) -> tuple[str, ...]:
    names = tuple(item.text("a covariate") for item in node.items("covariates"))
    for k, name in enumerate(names):
        _check_name(name, node)
        if name in (*names[:k], *_POSITIONS, *(parameter.name for parameter in parameters)):
            node.fail(f"the name {quoted(name)} is taken; choose another")
    return names


def _states(node: Node) -> StateRule:
    if isinstance(node.content, str):
        return StateRule(None, _size(node), _size(node))
    if isinstance(node.content, dict):
        fields = node.mapping("states", ("min", "ordered"))
        ordered = fields["ordered"].text("ordered").lower() if "ordered" in fields else "false"
        if ordered not in ("true", "false"):
            node.fail("`ordered` must be true or false")
        least = _size(fields["min"]) if "min" in fields else 2
        return StateRule(None, least, limits.STATES, ordered == "true")
    names = tuple(item.text("a state") for item in node.content)
    if not 2 <= len(names) <= limits.STATES:
        node.fail(f"a model has 2 to {limits.STATES:,} states, not {len(names):,}")
    for k, name in enumerate(names):
        if not name or name in names[:k]:
            node.fail(f"the state {quoted(name)} is {'listed twice' if name else 'empty'}")
    return StateRule(names, len(names), len(names))


def _check_name(name: str, node: Node) -> None:
    if not re.fullmatch(NAME, name):
        node.fail(f"{quoted(name)} is not a name: use letters, digits and _, a letter first")
    if name in (*FUNCTIONS, "ln", "S"):
        node.fail(f"the name {quoted(name)} is reserved; choose another")


def _bounds(fields: dict[str, Node], name: str) -> tuple[Expression | None, Expression | None]:
    def bound(key: str, unbounded: str) -> Expression | None:
        if key not in fields or re.fullmatch(unbounded, fields[key].text(key), re.IGNORECASE):
            return None
        expression = _expression(fields[key], f"{key} of {name}")
        if any(reference != Reference("S") for reference in expression.references):
            expression.fail("a bound is a number, or an expression in the number of states S")
        return expression

    return bound("min", r"-\.?inf|null|~|"), bound("max", r"\+?\.?inf|null|~|")


def _parameters(node: Node) -> tuple[Parameter, ...]:
    result = []
    for name, item in node.mapping("parameters").items():
        _check_name(name, item)
        fields = item.mapping(f"parameter {name}", ("min", "max", "distribution"))
        if "distribution" not in fields:
            result.append(Parameter(name, item.place, *_bounds(fields, name)))
            continue
        kind = fields["distribution"].text("distribution")
        if kind not in _SUBSCRIPTS or len(fields) > 1:
            item.fail("a distribution is {distribution: states}, or rows, or pairs")
        result.append(
            Parameter(name, item.place, subscripts=_SUBSCRIPTS[kind], unordered=kind == "pairs")
        )
    if len(result) > limits.FREE_PARAMETERS:
        node.fail(f"a model file may list at most {limits.FREE_PARAMETERS} parameters")
    return tuple(result)


def _matrix(node: Node, states: StateRule, order: int) -> tuple[tuple[Expression, ...], ...]:
    rows = node.items("matrix")
    if states.least != states.most:
        node.fail("a model for any number of states needs `entry`, not `matrix`")
    if len(rows) != states.least**order:
        node.fail(
            f"the matrix has {len(rows)} rows; {states.least} states at order {order} need "
            f"{states.least**order}"
        )
    result = []
    for a, row in enumerate(rows, 1):
        cells = row.items(f"row {a} of the matrix")
        if len(cells) != states.least:
            hint = "; quote an entry that holds a comma, and write numbers with a decimal point"
            row.fail(
                f"row {a} has {len(cells)} entries for {states.least} states"
                + (hint if len(cells) > states.least else "")
            )
        result.append(tuple(_expression(c, f"row {a}, column {b}") for b, c in enumerate(cells, 1)))
    return tuple(result)


def _check_cells(
    cells: list[Expression],
    parameters: tuple[Parameter, ...],
    positions: list[str],
    covariates: tuple[str, ...],
    *,
    whole_context: bool,
) -> None:
    by_name = {parameter.name: parameter for parameter in parameters}
    constants = ("S", *positions, *covariates)
    for parameter in parameters:
        if parameter.name in constants:
            Node(parameter.place, "").fail("i and j are the row and column; rename the parameter")
    for cell in cells:
        for name, subscripts in cell.references:
            if name not in by_name and name not in constants:
                cell.fail(unknown("name", name, [*by_name, *constants]))
            needed = by_name[name].subscripts if name in by_name else 0
            if needed and not positions:
                cell.fail(f"the distribution {name} can be used in `entry` only")
            by_row = needed == 2 and whole_context and not by_name[name].unordered
            placed = set(subscripts) <= set(positions) and not (by_row and subscripts != _POSITIONS)
            if len(subscripts) != needed or not placed:
                cell.fail(f"write {Reference(name, _POSITIONS[2 - needed :])}")
        _check_smooth(cell, by_name)
    used = {reference.name for cell in cells for reference in cell.references}
    if unused := [name for name in covariates if name not in used]:
        cells[0].fail(f"the matrix never uses the covariate {unused[0]}")
    for parameter in parameters:
        if parameter.name not in used:
            Node(parameter.place, "").fail(f"the matrix never uses the parameter {parameter.name}")


def _check_smooth(cell: Expression, parameters: dict[str, Parameter]) -> None:
    """Kinks and jumps in the parameters would void the paper's limit theory."""

    def varies(name: str, arguments: list[bool]) -> bool:
        tested = arguments[:1] if name == "if" else arguments
        if name in ("abs", "min", "max", "if", *COMPARISONS) and any(tested):
            cell.fail(f"`{name}` of a parameter is not smooth; use it on i, j, S and numbers only")
        return any(arguments)

    cell.evaluate(lambda step: isinstance(step, Reference) and step.name in parameters, varies)


def _derived(node: Node) -> tuple[Derived, ...]:
    result = []
    for name, item in node.mapping("derived").items():
        _check_name(name, item)
        fields = {"value": item}
        if not isinstance(item.content, str):
            fields = item.mapping(f"derived {name}", ("value", "min", "max"))
        if "value" not in fields:
            item.fail(f"derived {name} needs a `value`")
        expression = _expression(fields["value"], f"derived {name}")
        result.append(Derived(name, expression, *_bounds(fields, name)))
    return tuple(result)
