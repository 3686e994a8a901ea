"""`Model` and `load_model`."""

import os
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mlplql.api.keywords import States, states_of
from mlplql.api.public import public
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.points import matrix_at
from mlplql.models.registry import find_definition, resolve_model
from mlplql.models.states import default_states
from mlplql.readers.options import checked_states


class Model:
    """A model from the registry or a file. Make it with `load_model`."""

    def __init__(self, _definition: Definition) -> None:
        self._definition = _definition

    @property
    def name(self) -> str:
        return self._definition.name

    @property
    def description(self) -> str:
        return self._definition.description

    @public
    def parameters(self, *, states: States = None) -> tuple[str, ...]:
        """The parameters' names. A model for any number of states needs `states`."""
        return tuple(self._layout(states).names)

    @public
    def matrix(self, at: Mapping[str, float], *, states: States = None) -> NDArray[np.float64]:
        """The transition matrix at a parameter point."""
        resolve_model(self._definition)  # rates are refused
        return matrix_at(self._layout(states), at)

    def _layout(self, states: States) -> Layout:
        listed = checked_states(states_of(states))
        return Layout(self._definition, default_states(self._definition, listed))

    def __repr__(self) -> str:
        return f"<Model {self.name}>"


@public
def load_model(model: str | os.PathLike[str], *, order: int | None = None) -> Model:
    """A model by its name, or from a YAML file.

    Parameters
    ----------
    order : int
        How many symbols back a saturated chain looks.

    Returns
    -------
    Model
        Any function takes it in place of a model's name.

    Examples
    --------
    >>> mlplql.load_model("kimura2").parameters()
    ('alpha', 'gamma')
    """
    return Model(find_definition(os.fspath(model)).with_order(order))


AnyModel: TypeAlias = str | os.PathLike[str] | Model


def model_of(model: AnyModel) -> str | Definition:
    """As a request takes it."""
    return model._definition if isinstance(model, Model) else os.fspath(model)
