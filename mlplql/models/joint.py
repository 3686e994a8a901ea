"""Joint models (8.4): a weight on windows, normalised to probabilities or to a chain."""

import numpy as np

from mlplql import chain
from mlplql.arrays import Array, scattered
from mlplql.errors import UsageError
from mlplql.models.definition import Definition
from mlplql.models.function import MatrixFunction
from mlplql.models.layout import Layout
from mlplql.options.mentions import opt


def equal_margins(joint: Array) -> Array:
    """For lifted windows: do their first and their last symbols have the same distribution?"""
    return np.asarray(
        (np.abs(joint.sum(-1) - joint.sum(-2)) < 1e-9 * np.abs(joint).sum((-2, -1))[..., None]).all(
            -1
        )
    )


def defines_chain(definition: Definition, size: int) -> bool:
    """Is it a pair model whose margins are equal at every parameter point?"""
    if definition.order != 1 or size > 30:
        return definition.order == 1 and definition.is_chain
    layout = Layout(definition._replace(is_chain=False), definition.states.labels(size))
    low = np.where(np.isfinite(layout.lower), layout.lower, np.minimum(layout.upper, 1) - 1)
    theta = low + scattered(8, layout.count) * np.minimum(layout.upper - low, 1) / (
        1 + layout.count
    )
    with np.errstate(all="ignore"):
        joint = MatrixFunction(layout, np.full(layout.count, np.nan)).matrix(theta)
    joint = joint[np.isfinite(joint).all((1, 2))]
    return bool(len(joint) and equal_margins(joint).all())


def classified(definition: Definition) -> Definition:
    rule = definition.states
    sizes = range(rule.least, min(rule.most, rule.least + 4) + 1)
    return definition._replace(is_chain=all(defines_chain(definition, size) for size in sizes))


def as_chain(joint: Array, length: int | None) -> tuple[Array, Array]:
    """The matrix and the first context's distribution with which to draw records of this length."""
    width = chain.memory_of(joint) + 1
    if length is not None and length > width and not equal_margins(chain.lift(joint)):
        raise UsageError(
            "no sequence has these windows throughout, as their margins differ; draw separate "
            f"windows with {opt.length(width)} {opt.records(...)}"
        )
    start = joint.sum(1)
    return np.where(
        start[:, None] > 0, joint / start[:, None].clip(1e-300), 1 / joint.shape[1]
    ), start
