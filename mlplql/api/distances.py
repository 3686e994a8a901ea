"""`distance`, and its result."""

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
from numpy.typing import NDArray

from mlplql.api.counts import Data, inputs_of
from mlplql.api.keywords import ReadingKeywords, point_of
from mlplql.api.model import AnyModel, model_of
from mlplql.api.public import public
from mlplql.api.result import Result, View
from mlplql.options.mentions import Face
from mlplql.report.machine.formats import FROM_A_MATRIX, TABULAR
from mlplql.report.messages.wording import all_worded

if TYPE_CHECKING:
    from mlplql.jobs.distance import DistanceResult


class Distances(Result[dict[str, Any]]):
    """A sequence of the ordered pairs. Each form is worked out when it is asked for."""

    def __init__(self, _view: View, _result: "DistanceResult") -> None:
        super().__init__(_view)
        self._result = _result

    @property
    def names(self) -> list[str]:
        return list(self._result.distances.names)

    def matrix(self) -> NDArray[np.float64]:
        """From row to column, in the order of `names`; NaN where there is no distance."""
        return self._result.filled(symmetric=False, keep=True)

    @public
    def newick(self) -> str:
        """The neighbour-joining tree, with its support if `bootstrap` was given.

        What the tree calls for is added to `notes`, and lost replicates are also warned of.
        """
        recorder = self._view.recorded("newick")
        known = self._shown[1]
        known += [n for n in all_worded(recorder.notes, Face.PYTHON) if n not in known]
        lost = self._result.bootstrap.notes() if self._result.bootstrap else []
        for note in all_worded(lost, Face.PYTHON):
            warnings.warn(note, stacklevel=3)
        return recorder.file.getvalue().decode().rstrip("\n")


@public
def distance(
    data: Data,
    *,
    kind: Literal["bh", "paralinear", "logdet", "jc69", "k80"] = "bh",
    model: AnyModel | None = None,
    method: Literal["ml", "ql"] | None = None,
    fix: Mapping[str, float] | None = None,
    deletion: Literal["pairwise", "complete"] = "pairwise",
    reference: str | None = None,
    symmetry: bool = False,
    triangle: bool = False,
    undefined: float | None = None,
    long_names: bool = False,
    bootstrap: int | None = None,
    seed: int | None = None,
    level: float = 0.95,
    threads: int = 1,
    **reading: Unpack[ReadingKeywords],
) -> Distances:
    """Distances between aligned sequences, with standard errors, and their tree.

    Parameters
    ----------
    data : path, Biopython alignment, or dict of strings
        The sequences have one length. A dictionary's keys are their names.

    Returns
    -------
    Distances
        A sequence of the ordered pairs, with `matrix()` and `newick()`.

    Examples
    --------
    >>> mlplql.distance("sample_data/woodmouse.fasta", kind="paralinear").matrix().shape
    (15, 15)
    """
    from mlplql.jobs.distance import DistanceRequest, run
    from mlplql.output.distance import DistanceLayout, plot_distances, write_distances

    result = run(
        DistanceRequest(
            inputs_of(data, reading),
            kind,
            None if model is None else model_of(model),
            method,
            point_of(fix, "fix"),
            deletion,
            reference,
            level,
            threads,
            undefined,
            bootstrap,
            seed,
        )
    )
    layout = DistanceLayout(symmetry, triangle, long_names)
    write = partial(write_distances, result=result, layout=layout)
    view = View(write, (*TABULAR, *FROM_A_MATRIX), draw=partial(plot_distances, result=result))
    return Distances(view, result)
