"""The result of `forecast`."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

from mlplql.api.fits import Estimate
from mlplql.api.result import Result, Shown, View

if TYPE_CHECKING:
    from mlplql.jobs import forecast as job


@dataclass(frozen=True, kw_only=True, repr=False)
class Forecast(Shown):
    """What follows from one chain. It prints as the command's table; `to_dict` gives its JSON.

    Attributes
    ----------
    chain : str
        The chain's name.
    states : list of str
    matrix : list of lists
        The transition probabilities as they were read, from row to column.
    derived : dict of Estimate
        Under the names that `fit` gives, and with a start also shareN_STATE.
    notes : list of str
        What was guessed, what is in doubt, and why any number is None.
    warnings : list of str
        The codes of the doubts.
    """

    chain: str
    states: list[str]
    matrix: list[list[float | None]]
    derived: dict[str, Estimate]
    notes: list[str]
    warnings: list[str]
    _record: dict[str, Any] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return copy.deepcopy(self._record)

    @cached_property
    def _view(self) -> View:
        return _view_of([vars(self)["_found"]])


def _view_of(found: "Sequence[job.Forecast]") -> View:
    from mlplql.output.forecast import write_forecasts

    return View(partial(write_forecasts, forecasts=found))


def forecasts_of(found: "Sequence[job.Forecast]") -> Forecast | Result[Forecast]:
    """One `Forecast`, unless there are several."""
    result, items = Result[Any](_view_of(found)), []
    for own, record in zip(found, result, strict=True):
        fields = {name: record.get(name) for name in Forecast.__annotations__}
        fields["derived"] = {name: Estimate(**value) for name, value in record["derived"].items()}
        items.append(Forecast(**fields | {"_record": record}))
        vars(items[-1])["_found"] = own  # no field, which `dataclasses.asdict` would copy
    vars(result)["_items"] = items
    return items[0] if len(items) == 1 else result
