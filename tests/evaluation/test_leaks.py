from dataclasses import replace

import numpy as np
import pytest
from evaluation_support import changed, shuffled, small, trials_of
from scipy import stats

from mi_deep.data.splits import Fold
from mi_deep.evaluation.arms import Bench, Contender, Series, run_arms
from mi_deep.evaluation.metrics import score
from mi_deep.evaluation.protocol import ARMS, choose_protocol, make_folds
from mi_deep.training.choices import choose_model, choose_recipe
from mi_deep.training.learner import FitSettings

AUGMENTED = {"mirror": True, "jitter": 0.1, "shifts": [0.1], "noise": 0.1}
TRANSFER = {"preset": "transfer", "folds": 2, "sizes": []}
CASES = {
    "runs": ("runs", {"runs": (1, 2), "trials": 16}),
    "blocks": ({"preset": "runs", "blocks": 2}, {"runs": (1,), "trials": 32}),
    "repeated": ({"preset": "repeated", "repeats": 2, "test_share": 0.5}, {"trials": 10}),
    "days": ("days", {"days": (1, 2, 3), "runs": (1,), "trials": 16}),
    "subjects": ("subjects", {"subjects": (1, 2), "runs": (1,), "trials": 16}),
    "transfer": (TRANSFER, {"subjects": (1, 2), "runs": (1, 2)}),
}


def run(trials, protocol, folder, recipe, arms, folds=None, model="eegnet"):
    training = FitSettings(choose_recipe(AUGMENTED | recipe), trainer={"logger": False})
    candidate = Contender("net", choose_model(model), trials, arms)
    folds = folds or make_folds(trials, protocol, seed=0)[1]
    results, _ = run_arms([candidate], protocol, folds, Bench(training, folder, folder))
    return {arm: results[Series("net", arm)] for arm in arms}


def p_of_guessing(figures):
    count = figures["n_trials"]
    return stats.binom.sf(round(figures["accuracy"] * count) - 1, count, 0.5)


@pytest.mark.parametrize("case", CASES)
def test_shuffled_labels_stay_at_chance_where_a_leak_would_not(case, tmp_path):
    choice, shape = CASES[case]
    protocol, trials = choose_protocol(choice), trials_of(shuffled(small(**shape)))
    arms = ARMS if case == "transfer" else ("scratch",)
    stage = {"epochs": 1, "min_steps": 40, "lr": 0.02}
    recipe = {"pretrain": stage, "finetune": stage, "head": {"epochs": 0}, "batch_size": 128}
    model = {"preset": "eegnet", "dropout": 0.0}
    for outcomes in run(trials, protocol, tmp_path, recipe, arms, model=model).values():
        assert p_of_guessing(score(trials, outcomes)) > 0.01
    fold = make_folds(trials, protocol, seed=0)[1][0]
    leaky = [Fold(np.union1d(fold.train, fold.test), fold.test)]
    found = run(trials, protocol, tmp_path / "leak", recipe, arms[-1:], leaky, model)
    assert p_of_guessing(score(trials, found[arms[-1]])) < 0.01


def with_other_test(data, trials, fold, signal):
    """Noise and flipped labels in the test: in whole recordings, unless training shares them."""
    random, runs = np.random.default_rng(0), trials.table["run"]
    if set(runs[fold.test]) & set(runs[fold.train]):
        samples = trials.samples.copy()
        samples[fold.test] = random.normal(0, 200, samples[fold.test].shape)
        other = replace(trials, samples=samples)
    else:
        tested = {data.runs[number].name for number in runs[fold.test]}

        def change(recording, run):
            noise = random.normal(0, 200, recording.samples.shape).astype(np.float32)
            return replace(recording, samples=noise) if run.name in tested else recording

        other = trials_of(changed(data, change), **signal)
    return other.with_labels(other.labels ^ np.isin(np.arange(len(other)), fold.test))


@pytest.mark.parametrize(
    ("case", "arm"), [*((case, "scratch") for case in CASES), *(("transfer", a) for a in ARMS[::2])]
)
def test_changing_the_test_recordings_changes_no_byte_of_the_decoder(case, arm, tmp_path):
    choice, shape = CASES[case]
    protocol, data = choose_protocol(choice), small(**shape)
    signal = {"zscore": True, "remove_eyes": True}
    trials = trials_of(data, **signal)
    fold = make_folds(trials, protocol, seed=0)[1][0]
    other = with_other_test(data, trials, fold, signal)
    stage = {"epochs": 2, "min_steps": 0, "validation": 0.2}
    recipe = {"pretrain": stage, "finetune": stage, "head": {"epochs": 1}}
    model = {"preset": "ensemble", "members": ["eegnet", "tangent"]}
    before, after = (
        run(version, protocol, tmp_path / name, recipe, (arm,), [fold], model)[arm][0]
        for name, version in (("before", trials), ("after", other))
    )
    assert before.decoder == after.decoder != b""
    assert not np.allclose(before.probabilities, after.probabilities, atol=0.01)
