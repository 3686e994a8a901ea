import math
import pkgutil

import pytest

import mlplql
from tests.helpers import SAMPLES, fit


def test_the_api_gives_what_the_command_prints():
    path = SAMPLES / "seq.fasta"
    result = mlplql.fit(mlplql.count(path), mlplql.load_model("blaisdell"), method="pl")
    record = fit("", path, "-m", "blaisdell", "--method", "pl")
    assert result.to_dict() == record
    assert result.parameters["alpha"] == mlplql.Estimate(**record["parameters"]["alpha"])


def test_sequences_in_memory():
    counts = mlplql.Counts.from_sequences([[10, 2.0, None, 2, 2], [math.nan, 10, 10], []])
    assert (counts.states, counts.transitions, counts.skipped) == (("2", "10"), 3, 2)
    assert counts.windows().tolist() == [[1, 0], [1, 1]]


def test_errors_are_ours():
    pairs = mlplql.Counts.from_pairs([[1, 2], [3, 4]], states="a,b")
    with pytest.raises(mlplql.DataError, match="triples"):
        mlplql.fit(pairs, method="pl")
    with pytest.raises(mlplql.DataError, match="probabilities"):
        mlplql.Counts.from_pairs([[0.5, 0.5], [0.1, 0.9]], states="a,b")
    with pytest.raises(mlplql.ModelError):
        mlplql.load_model("no such model")


def test_every_public_name_loads():
    assert all(getattr(mlplql, name) for name in mlplql.__all__)


def test_no_submodule_hides_a_public_name():
    assert not {module.name for module in pkgutil.iter_modules(mlplql.__path__)} & {*mlplql.__all__}
