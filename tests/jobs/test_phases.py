"""Chains that take turns, in `fit`, `compare`, `score` and `simulate`."""

import numpy as np
import pandas as pd
import pytest

import mlplql
from mlplql.chain import cycle
from tests.helpers import DATA, SAMPLES, fasta, records, run

LAMBDA = SAMPLES / "lambda.fasta"
TURNS = np.array([[[0.9, 0.1], [0.3, 0.7]], [[0.6, 0.4], [0.1, 0.9]], [[0.5, 0.5], [0.8, 0.2]]])


def drawn(seed, length, number=1, turns=TURNS):
    found = mlplql.simulate(
        list(turns), phases=len(turns), states="a,b", length=length, records=number, seed=seed
    )
    return list(map("".join, found))


def shares(turns):
    """(K, S), from the leading eigenvector of a whole turn."""
    result = []
    for phase in range(len(turns)):
        values, vectors = np.linalg.eig(np.linalg.multi_dot(np.roll(turns, -phase - 1, 0)).T)
        result.append(vectors[:, values.real.argmax()].real)
    return result / np.sum(result, 1, keepdims=True)


@pytest.mark.parametrize(("length", "number"), [(300_000, 1), (10, 30_000)])
def test_what_is_simulated_is_fitted_back(kernel, length, number):
    sequences = drawn(1, length, number)
    fits = mlplql.fit(sequences, phases=3)
    assert [(fit.phase, fit.warnings) for fit in fits] == [(1, []), (2, []), (3, [])]
    assert np.array([fit.matrix for fit in fits]) == pytest.approx(TURNS, abs=0.01)
    fitted = shares(np.array([fit.matrix for fit in fits]))
    assert [fit.derived["pi_a"].estimate for fit in fits] == pytest.approx(fitted[:, 0])
    if number > 1:
        firsts = np.mean([own[0] == "a" for own in sequences])
        assert firsts == pytest.approx(shares(TURNS)[0, 0], abs=0.01)


@pytest.mark.parametrize("contexts", [3, 9, 729])
def test_the_gradient_of_the_equilibrium(contexts):
    rng = np.random.default_rng(0)
    matrices = rng.dirichlet(np.ones(3) * 3, (3, contexts))
    nudge = rng.dirichlet(np.ones(3), (3, contexts)) - matrices
    ahead, behind = (
        cycle.equilibria(matrices + side * nudge)[1].reshape(-1, 3).sum(0) for side in (1e-4, -1e-4)
    )
    gradients = cycle.share_gradients(matrices, cycle.equilibria(matrices), 1)
    assert np.einsum("ksab,kab->s", gradients, nudge) == pytest.approx(
        (ahead - behind) / 2e-4, abs=1e-5
    )


@pytest.mark.statistical
@pytest.mark.parametrize("model", ["saturated", "two-state"])
@pytest.mark.parametrize("se", ["model", "block", "cluster"])
def test_coverage(model, se):
    truth, covered, warned = np.column_stack([TURNS[:, 0, 0], shares(TURNS)[:, 0]]), [], 0
    truth[:, 0] = truth[:, 0] if model == "saturated" else 1 - truth[:, 0]
    for seed in range(400):
        fits = mlplql.fit(drawn(seed, 60, 100), model, phases=3, se=se)
        warned += sum(bool(fit.warnings) for fit in fits)
        found = [(next(iter(fit.parameters.values())), fit.derived["pi_a"]) for fit in fits]
        covered.append(
            [
                [own.lower < true < own.upper for own, true in zip(*row, strict=True)]
                for row in zip(found, truth, strict=True)
            ]
        )
    cells, pis = np.mean(covered, (0, 1))
    print(f"COVER|{model}|{se}|{cells:.3f}|{pis:.3f}|{warned / 1200:.3f}")
    assert 0.93 < cells < 0.97 and 0.93 < pis < (0.97 if se == "model" else 1.01)
    assert warned / 1200 < 0.05


def test_a_chain_that_varies_is_warned_of_and_the_remedy_works():
    other = TURNS.copy()
    other[1] = [[0.3, 0.7], [0.4, 0.6]]
    along = [drawn(1, 9000)[0] + drawn(2, 9000, turns=other)[0]]
    fits = mlplql.fit(along, phases=3)
    assert ["heterogeneous" in fit.warnings for fit in fits] == [False, True, False]
    blocks = mlplql.fit(along, phases=3, se="block")
    assert blocks[1].matrix == fits[1].matrix
    assert blocks[1].matrix_se[0][0] > 3 * fits[1].matrix_se[0][0]
    between = drawn(1, 300, 30) + drawn(2, 300, 30, other)
    assert "cluster" in mlplql.fit(between, phases=3)[1].notes[0]
    assert mlplql.fit(between, phases=3, se="cluster")[1].warnings in ([], ["longer-memory"])


def test_cluster_errors_and_weights_equal_those_of_the_phase_alone():
    rows = pd.DataFrame(map(list, drawn(3, 3, 300))).add_prefix("t")
    rows["w"] = 0.5 + np.arange(300) % 4
    for how in ({"se": "cluster"}, {"weight": "w"}):
        phased = mlplql.fit(rows, wide=True, column="t0..t2", phases=3, **how)
        alone = mlplql.fit(rows, wide=True, column="t1..t2", **how)
        assert [fit.phase for fit in phased] == [2, 3] and "of phase 1" in str(phased.notes)
        assert np.array(phased[1].matrix_se) == pytest.approx(np.array(alone.matrix_se))
        assert phased[1].derived["pi_a"].estimate is None and phased[1].transitions == 300


def test_compare_says_whether_phases_pay():
    ranked = mlplql.compare(drawn(1, 6000), order=1, phases=[1, 2, 3, 6])
    assert [own["phases"] for own in ranked] == [3, 6, 1, 2]
    fits = mlplql.fit(drawn(1, 6000), phases=3)
    assert ranked[0]["objective"] == pytest.approx(sum(fit.objective for fit in fits))
    assert ranked[0]["free_parameters"] == 6
    assert records("compare", SAMPLES / "seq.fasta", "--phases", "1,3")[0]["phases"] == 1
    assert run("compare", LAMBDA, "--phases", "1,3", "--method", "pl").refused(2, "ml only")


def by_hand(text, fits, frame):
    states, order = fits[0].states, fits[0].to_dict()["order"]
    codes, total = [states.index(base) if base in states else None for base in text], 0
    for k in range(order, len(codes)):
        if None not in codes[k - order : k + 1]:
            context = np.ravel_multi_index(codes[k - order : k], [4] * order)
            total += np.log(fits[(k + frame - 1) % len(fits)].matrix[context][codes[k]])
    return total


def reverse(text):
    return text[::-1].translate(str.maketrans("ACGT", "TGCA"))


@pytest.mark.parametrize("both_strands", [False, True])
def test_scores_in_each_frame(kernel, both_strands, monkeypatch):
    monkeypatch.setattr("mlplql.scoring.scorer._LEAST_COUNTED", 500)
    bases = "".join(LAMBDA.read_text().splitlines()[1:])
    chains = {"three": mlplql.fit([bases[190:730]], order=2, phases=3, pseudocount=1)}
    chains["two"] = mlplql.fit(LAMBDA, order=2, phases=2)
    reads = [bases[190 + k : 290 + 2 * k] for k in range(5)] + [
        bases[200:250] + "NN" + bases[252:730]
    ]
    reads += map(reverse, reads[:])
    plain = mlplql.fit(LAMBDA, order=2)
    found = mlplql.score(reads, chains | {"plain": plain}, both_strands=both_strands)
    for read, own in zip(reads, found, strict=True):
        strands = {"forward": read, "reverse": reverse(read)} if both_strands else {"forward": read}
        best = {
            name: max(
                (by_hand(text, fits, frame), frame, strand)
                for strand, text in strands.items()
                for frame in range(1, len(fits) + 1)
            )
            for name, fits in chains.items()
        }
        wanted = {name: value for name, (value, _, _) in best.items()}
        wanted["plain"] = np.mean([by_hand(text, [plain], 1) for text in strands.values()])
        assert own["log_likelihood"] == pytest.approx(wanted)
        assert (own["frame"], own["strand"]) == max(best.values())[1:]


def test_a_panel_is_scored_by_its_times():
    fits = mlplql.fit(drawn(1, 3000), phases=3)
    rows = {"id": [1] * 4, "t": [1, 2, 3, 5], "s": list("abba")}
    (found,) = mlplql.score(rows, fits, column="s", id="id", time="t")
    steps = [(1, 0, 1), (2, 1, 1), (4, 1, 0)]
    sums = [sum(np.log(fits[(t + f) % 3].matrix[a][b]) for t, a, b in steps) for f in range(3)]
    assert found["log_likelihood"]["chain1"] == pytest.approx(max(sums))
    assert found["frame"] == 1 + np.argmax(sums)


def test_files_of_every_kind_give_one_chain(tmp_path):
    saved, counts = DATA / "fit-2-phases.json", DATA / "counts-2.json"
    assert [fit.phase for fit in mlplql.load(saved)] == [1, 2, 3]
    assert {own["schema"] for own in records("fit", LAMBDA, "--phases", 3)} == {"mlplql.fit/2"}
    reads = fasta(*map("".join, mlplql.simulate(saved, length=900, records=40, seed=1)))
    (null := tmp_path / "null.fa").write_text(reads)
    one, other = (
        run("score", "--chain", f"x={own}", "--order", 1, "--null", null, "-f", "json", stdin=reads)
        for own in (saved, counts)
    )
    assert one.records[0]["log_likelihood"] == pytest.approx(other.records[0]["log_likelihood"])
    assert np.mean([own["best_p_value"] for own in one.records]) == pytest.approx(0.5, abs=0.05)
    assert "frame" in run("score", LAMBDA, "--chain", counts, "--window", 9000).out
    assert "frame" not in run("score", LAMBDA, "--chain", counts, "--phases", 1).out
    assert run("forecast", "--chain", counts).status == 0
    assert run("forecast", "--chain", saved).refused(1, "3 phases")
    (part := tmp_path / "part.json").write_text(saved.read_text().splitlines()[1])
    assert run("simulate", "--chain", part).refused(1, "all its 3 phases")
    assert run("simulate", "--chain", DATA / "counts-1.json", "--phases", 3).refused(2, "for each")
    assert run("score", LAMBDA, "--chain", DATA / "counts-1.json", "--phases", 3).refused(2, "none")


@pytest.mark.parametrize(
    "options",
    ["", "-m blaisdell --se block", "--order 3 -f tsv", "--focus x=P[C,G] -f csv",
     "--fix p_A_A=0.3", "--pseudocount 1", "--interval profile -m kimura2", "--order 0",
     "--group R=AG,Y=CT -m two-state"],
)  # fmt: skip
def test_what_goes_with_phases(options, tmp_path):
    plot = ["--plot", tmp_path / "a.png"] * ("blaisdell" in options)
    outcome = run("fit", LAMBDA, "--phases", 3, *options.split(), *plot)
    assert outcome.status == 0 and "phase" in outcome.out, outcome.err


@pytest.mark.parametrize(
    "options",
    ["--method ql", "--se robust", "--se bootstrap", "--steps 2", "--lag 2", "--window 100",
     "--both-strands", "--focus x=pi[A]", "--focus x=pi_A", "-f matrix", "--order 11"],
)  # fmt: skip
def test_what_does_not(options):
    assert run("fit", LAMBDA, "--phases", 3, *options.split()).refused(2)
