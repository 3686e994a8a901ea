"""`models`: list the models, or check one."""

from typing import NamedTuple

import numpy as np

from mlplql.continuous.models import RateModel
from mlplql.errors import ModelError, message_of
from mlplql.inference.estimator import Estimator
from mlplql.models.definition import Definition
from mlplql.models.registry import find_definition, model_files, read_definition
from mlplql.notes import Note
from mlplql.regression.links import Declared


class ModelsResult(NamedTuple):
    definitions: list[Definition]
    notes: list[Note]


def run(name: str | None = None) -> ModelsResult:
    """The one named, which must be usable; or else every one whose file can be read."""
    if name:
        definition = find_definition(name)
        labels = definition.states.labels(definition.states.least)
        if definition.rates:
            RateModel(definition, labels, {})
        elif definition.covariates:
            link = Declared(definition, labels, {}, "")
            link.matrices(link.starts()[-1], np.eye(len(definition.covariates)))
        else:
            Estimator(definition, labels)
        return ModelsResult([definition], [])
    result = ModelsResult([], [])
    for path in model_files().values():
        try:
            result.definitions.append(read_definition(path))
        except ModelError as error:
            result.notes.append(Note("model-left-out", problem=message_of(error)))
    return result
