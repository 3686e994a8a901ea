"""The public Python API: keywords to a job's request, and its result to an object."""

from mlplql.api.chains import forecast, score, simulate
from mlplql.api.checking import check, compare
from mlplql.api.counts import Counts, count
from mlplql.api.distances import Distances, distance
from mlplql.api.fits import Estimate, Fit, Fits
from mlplql.api.fitting import fit, lattice, regress
from mlplql.api.forecasts import Forecast
from mlplql.api.loading import load
from mlplql.api.model import Model, load_model
from mlplql.api.motifs import words
from mlplql.api.result import Result
from mlplql.api.segments import segment
from mlplql.api.theory import efficiency, least_false, study

__all__ = [
    "Counts",
    "Distances",
    "Estimate",
    "Fit",
    "Fits",
    "Forecast",
    "Model",
    "Result",
    "check",
    "compare",
    "count",
    "distance",
    "efficiency",
    "fit",
    "forecast",
    "lattice",
    "least_false",
    "load",
    "load_model",
    "regress",
    "score",
    "segment",
    "simulate",
    "study",
    "words",
]
