"""`forecast` from the JSON of a fit in continuous time."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mlplql.continuous.known_rates import KnownRates
from mlplql.continuous.moves import Moves
from mlplql.errors import DataError
from mlplql.inference.settings import Settings
from mlplql.jobs.fit_result import FitResult, RateDetails
from mlplql.notes import Note
from mlplql.scoring.known import KnownChain
from mlplql.text import quoted


def result_of_saved(
    known: KnownChain, record: Mapping[str, Any], settings: Settings, notes: list[Note]
) -> FitResult:
    """As a fit's, of which the derived quantities count."""
    try:
        rates = _rates_in(record, known.states)
    except (KeyError, TypeError, ValueError):
        raise DataError(
            f"the fit {quoted(known.name)} is damaged; its rates cannot be read"
        ) from None
    estimates = rates.fits(settings)
    return FitResult(
        model=str(record.get("model")),
        method="ml",
        states=known.states,
        settings=settings._replace(se=str(record.get("se_kind"))),
        fits=estimates.fits,
        transitions=None,
        skipped=np.zeros(1, int),
        notes=[*(note for note in known.notes if note.code != "one-unit-steps"), *notes],
        readings=(),
        details=RateDetails.of(estimates, record.get("time_unit"), with_classes=True),
    )


def _rates_in(record: Mapping[str, Any], states: tuple[str, ...]) -> KnownRates:
    """A move is ruled out if its rate and that rate's error are both 0."""
    size = len(states)
    rates, se = (np.array(record[key], float).reshape(size, size) for key in ("rates", "rates_se"))
    source, target = np.nonzero(((rates != 0) | (se != 0)) & ~np.eye(size, dtype=bool))
    covariance = np.array(record["rates_covariance"], float).reshape(len(source), len(source))
    if (rates[source, target] < 0).any() or not len(source):
        raise ValueError
    moves, groups = Moves(source, target, np.zeros(size, bool)), record.get("se_groups")
    return KnownRates(
        states, moves, rates[source, target], covariance, groups and float(groups) - 1
    )
