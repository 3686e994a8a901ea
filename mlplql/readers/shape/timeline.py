"""The times that a panel's subjects share, for its periods and its phases."""

import numpy as np

from mlplql.arrays import Array
from mlplql.errors import DataError
from mlplql.options.mentions import opt
from mlplql.readers.columns import Spelled
from mlplql.readers.options import ReadOptions
from mlplql.readers.runs import Timeline
from mlplql.readers.shape.clock import Clock
from mlplql.text import quoted

_MONTH = 2_629_746  # seconds, on average
_OFF_THE_BEAT, _MANY = 0.25, 0.05  # of a step; and the share of the rows that may be so far off


def timeline_of(
    clock: Clock, starts: Array, options: ReadOptions, name: str
) -> tuple[Timeline, Array]:
    """And each row's time on it. `starts` has each subject's first row."""
    are_dates, per_second = clock.scale.spelling.is_date, np.float64(clock.scale.per_second)
    if options.timeline:
        ticks, rows, times = np.unique(clock.ticks, return_index=True, return_inverse=True)
        return Timeline(ticks / per_second, Spelled(rows, clock.text), are_dates), times
    first = int(clock.ticks.argmin())
    since = (clock.ticks - clock.ticks[first]) / per_second
    step = _usual_step(np.delete(np.diff(since), starts[1:] - 1), are_dates)
    times = np.rint(since / step)
    if (off := np.abs(since / step - times) > _OFF_THE_BEAT).mean() > _MANY:
        raise DataError(
            f"{name}: {opt.phases} needs times that are whole steps apart, and "
            f"{quoted(clock.text(int(off.argmax())))} is not so far from "
            f"{quoted(clock.text(first))}; round the times, or give a column that counts the steps"
        )
    origin = clock.ticks[first : first + 1] / per_second
    return Timeline(origin, [clock.text(first)], are_dates, step), times.astype(np.int64)


def _usual_step(steps: Array, are_dates: bool) -> float:
    """The median; but months, quarters and years differ in length, and get their mean."""
    if not len(steps := steps[steps > 0]):
        return 1.0
    step = float(np.partition(steps, (len(steps) - 1) // 2)[(len(steps) - 1) // 2])
    months = round(step / _MONTH)
    near = abs(step - months * _MONTH) < 2.5 * 86_400 and step % 604_800 > 0  # and not in weeks
    return float(months * _MONTH) if are_dates and months and near else step
