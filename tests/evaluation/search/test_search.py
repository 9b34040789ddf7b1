from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mi_deep.data.recording import Dataset, Marker, Recording, Run
from mi_deep.data.trials import load_trials
from mi_deep.dsp.signal import Signal
from mi_deep.errors import MiDeepError
from mi_deep.evaluation.search.grid import choose_grid
from mi_deep.evaluation.search.nested import Search
from mi_deep.evaluation.search.tables import best_command_set, factor_rows
from mi_deep.evaluation.search.trials import Person, assign_folds, load_for_search, training_mask
from mi_deep.training.choices import choose_recipe
from mi_deep.training.learner import FitSettings

SIGNAL = Signal(channels="all", window=(0.0, 1.0))
PUBLISHED = {"bands": [[0, 20], [6, 16], [10, 16]], "windows": [[0.5, 3.5]]}


def dataset(cues=("ab" * 8,) * 3, hertz=11.0, strength=4.0, seed=0, seconds=3):
    """Noise in which class "a" carries a rhythm at C3. ``cues`` has a string of classes a run."""
    rng = np.random.default_rng(seed)
    runs = []
    for number, letters in enumerate(cues):
        samples = rng.normal(0, 10, (4, 100 * seconds * (len(letters) + 2)))
        markers = tuple(Marker(100 * seconds * (i + 1), x) for i, x in enumerate(letters))
        wave = strength * np.sin(2 * np.pi * hertz * np.arange(100) / 100)
        for cue, letter in markers:
            samples[0, cue : cue + 100] += wave * (letter == "a")
        recording = Recording(samples.astype(np.float32), 100.0, ("C3", "Cz", "C4", "Pz"), markers)
        runs.append(Run(lambda recording=recording: recording, f"run {number}", "1"))
    return Dataset("test", tuple(runs), {x: (x,) for x in sorted(set("".join(cues)))})


def grid(signal=SIGNAL, chosen=("trim",), **settings):
    return choose_grid(settings).candidates(signal, chosen)


def search(data, **settings):
    candidates = grid(**settings)
    person = Person(load_for_search(data, SIGNAL, candidates))
    return Search(person, data.classes, candidates, FitSettings(choose_recipe("quick")))


def test_published_grid_has_84_candidates_and_a_given_signal_fixes_its_factor():
    assert len(grid(Signal(), (), **PUBLISHED)) == 84
    assert {c.band for c in grid(replace(SIGNAL, band=(9, 13)), ("band",))} == {(9, 13)}
    committee = grid(features="committee_published", bands=[1, 30], accumulate=[1, 5])
    assert [c.model.options["window"] for c in committee] == [0.06, 0.1, 0.14] * 2
    assert len(grid(features="committee", bands=[8, 30])) == 1  # no sliding window to vary


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"heads": ["ldaa"]}, "Did you mean lda"),
        ({"bands": []}, "search.bands is empty"),
        ({"bands": [[20, 10]]}, "impossible"),
        ({"trims": list(range(200))}, "over the limit"),
        ({"threshold": 70}, "from 0 to 1"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(MiDeepError, match=message):
        grid(**settings)


def test_finds_the_band_that_carries_the_signal():
    findings = search(dataset(strength=8), bands=[[20, 30], "mu"], heads=["logistic"]).run("")
    assert findings.winner.band == "mu"
    assert findings.correct.mean() > 0.85
    gains = {row["level"]: row["gain"] for row in factor_rows(findings)}
    assert gains["mu"] > 0.25
    assert gains["[20,30]"] == 0


def test_shuffled_labels_give_chance_although_the_best_candidate_looks_better():
    nested, flattered = [], []
    for seed in range(4):
        data = dataset(strength=0, seed=seed)
        findings = search(data, heads=["lda", "knn", "tree"], features=["csp"], trims=[0, 0.3]).run(
            ""
        )
        nested.append(findings.correct.mean())
        flattered.append(findings.accuracies.mean(axis=1).max())
    assert np.mean(nested) == pytest.approx(0.5, abs=0.075)
    assert np.mean(flattered) > np.mean(nested) + 0.07


def test_a_fold_has_no_say_in_its_own_decoder():
    first, other = dataset(), dataset(hertz=9.0, strength=40, seed=1)
    changed = replace(first, runs=(other.runs[0], *first.runs[1:]))
    searches = [search(data, heads=["lda", "knn"], features=["csp"]) for data in (first, changed)]
    picks = [found.run("").picks[0] for found in searches]
    assert picks[0].levels == picks[1].levels
    mu = next(c for c in searches[0].candidates if c.band == "mu")
    assert [found.refit(mu, (0,))[0].signal.band for found in searches] == [(9, 13)] * 2
    assert searches[1].refit(mu)[0].signal.band != (9, 13)


def test_shared_work_scores_as_a_plain_fit_on_freshly_cut_trials():
    data = dataset(cues=("ab" * 12,) * 3)
    found = search(
        data,
        bands=[[8, 14]],
        windows=[[0, 1], [0.205, 1.505]],
        trims=[0.15],
        accumulate=[2],
        features=["tangent", "ica", "mdm"],
        heads=["svm"],
    )
    findings = found.run("")
    for candidate, accuracies in zip(findings.candidates, findings.accuracies, strict=True):
        fitted, _ = found.refit(candidate, (2,))
        fresh = load_trials(data, fitted.signal)
        test = fresh[fresh.table["run"] == 2].accumulated()
        predicted = fitted.learner.predict_proba(fitted.spatial(test.windows())).argmax(axis=1)
        assert np.mean(predicted == test.labels) == pytest.approx(accuracies[2])


def test_folds_are_whole_runs_with_every_class():
    trials = load_trials(dataset(cues=("abab", "cdcd") * 3), SIGNAL)
    folds, kind = assign_folds(trials)
    assert kind == "group of runs"
    np.testing.assert_array_equal(folds, trials.table["run"] // 2)


def test_one_run_is_cut_into_stretches_that_share_no_sample():
    trials = load_trials(dataset(cues=("a" * 20 + "b" * 20,), seconds=1), SIGNAL)
    folds, kind = assign_folds(trials)
    assert kind == "stretch of time"
    assert np.bincount(trials.labels[folds == 1]).tolist() == [4, 4]
    onsets, training = trials.table["onset"], training_mask(trials, folds, (1,))
    assert np.abs(onsets[training, None] - onsets[folds == 1]).min() > 1


def test_too_few_trials(caplog):
    with pytest.raises(MiDeepError, match=r"Too few trials \(a 3, b 3\)"):
        search(dataset(cues=("ababab",)))
    assert {c.accumulate for c in search(dataset(), accumulate=[1, 20]).candidates} == {1}
    assert "accumulate 20" in caplog.text


@given(st.lists(st.floats(0.4, 1), min_size=10, max_size=10))
def test_command_set_passes_and_no_larger_one_does(scores):
    accuracies = dict(zip(combinations("abcde", 2), scores, strict=True))

    def passes(commands):
        return all(accuracies[pair] >= 0.7 for pair in combinations(commands, 2))

    best = best_command_set("abcde", accuracies, 0.7)
    assert passes(best)
    assert not any(map(passes, combinations("abcde", max(len(best) + 1, 2))))
