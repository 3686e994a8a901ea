"""What `efficiency`, `least-false` and `study` share: a model to fit, and the true one."""

from typing import NamedTuple

from mlplql.errors import UsageError
from mlplql.models.definition import Definition
from mlplql.models.layout import Layout
from mlplql.models.registry import resolve_model
from mlplql.models.states import check_listed, default_states
from mlplql.options.mentions import opt


class ModelPair(NamedTuple):
    """With no `truth`, the model itself is true. The two share their states, by position."""

    model: str | Definition = "saturated"
    order: int | None = None
    truth: str | Definition | None = None
    states: tuple[str, ...] | None = None

    def resolved(self) -> tuple[Definition, Layout]:
        """The model to fit, and the true model's layout."""
        definition = resolve_model(self.model, self.order)
        true = resolve_model(self.truth) if self.truth else definition
        both = f"{true.name} and {definition.name}"
        own_states = [one.states.names for one in (true, definition) if one.states.names]
        if len(set(own_states)) > 1 and self.states is None:
            raise UsageError(
                f"{both} list other states, or in another order; {opt.states} pairs them by "
                "position"
            )
        sized = true if true.states.least == true.states.most else definition
        states = default_states(sized, self.states or (own_states[0] if own_states else None))
        for one in (true, definition):
            if not one.states.least <= len(states) <= one.states.most and self.states is None:
                raise UsageError(f"{both} have different numbers of states")
            check_listed(one, states)
        return definition, Layout(true, states)
