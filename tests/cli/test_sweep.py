import csv
import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf

from mi_deep.cli.main import main
from mi_deep.cli.sweep import job, launcher
from mi_deep.cli.sweep.expansion import combinations
from mi_deep.errors import MiDeepError

SMALL = ["data.subjects=[1]", "data.runs=[1,2]", "data.trials=6", "data.channels=[C3,Cz,C4]"]
SWEEP = ["evaluate", "-m", *SMALL, "report=false"]


def values(override):
    return [c.overrides[0].partition("=")[2] for c in combinations([override])]


def table(out):
    with (out / "comparison.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_combinations_are_hydras():
    overrides = [
        "a=x,y",
        "b=range(1,8,3)",
        "c=[8,30],[4,40]",
        "d=choice(p,q)",
        "e={k:1}",
        "f=[1,2]",
    ]
    (expected,) = BasicSweeper.split_arguments(
        OverridesParser.create().parse_overrides(overrides), None
    )
    assert [list(c.overrides) for c in combinations(overrides)] == expected


def test_glob_chooses_presets():
    assert values("model=glob(*csp)") == ["csp", "fbcsp"]
    assert values("model=glob([*csp,mdm],exclude=fb*)") == ["csp", "mdm"]


def test_a_search_factor_is_swept_one_level_at_a_time(capsys):
    assert main(["tune", "-m", *SMALL, "search.heads=lda,svm", "--cfg"]) == 0
    assert "search.heads-svm" in capsys.readouterr().out


def test_paths_work_as_typed(tmp_path):
    odd, other = tmp_path / "Иванов, день [1]", tmp_path / "it's (new)"
    odd.mkdir(), other.mkdir()
    assert values(f"data.path={odd}") == [str(odd)]
    assert values(f"data.path={odd}/*.edf") == [f"{odd}/*.edf"]
    assert values(f"data.path={other},{odd}") == [str(other), str(odd)]
    assert values(f"data.path={other}/*.edf,{odd}/*.edf") == [f"{other}/*.edf", f"{odd}/*.edf"]
    assert values("base='not, yet',motor") == ["'not, yet'", "motor"]


@given(st.lists(st.text("aAж./\\:* -_", min_size=1).map(str.strip).filter(bool), min_size=2))
def test_each_job_has_a_plain_folder_of_its_own(texts):
    names = [c.name for c in combinations([f"model.head={','.join(texts)}"])]
    assert len({name.casefold() for name in names}) == len(set(texts))
    assert not any(set(name) & set("/\\:* ") or name.endswith(".") for name in names)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["seed=range(1000000000000)"], "1000 jobs at most"),
        (["seed=range(40)", "data.seed=range(40)"], "1000 jobs at most"),
        (["seed=range(0)"], "no value"),
        (["seed=range(a)"], "Cannot sweep"),
        (["seed=interval(0,1)"], "Cannot sweep"),
        (["seed=glob(*)"], "among presets"),
        (["seed=0", "seed=1"], "given 2 times"),
    ],
)
def test_bad_sweep_syntax_is_explained(overrides, message):
    with pytest.raises(MiDeepError, match=message):
        combinations(overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=mdm,tangnet"], "Did you mean tangent"),
        (["model=tangent,mdm", "model.head=lda"], "With model=mdm"),
        (["model=tangent", "model.head=lda,forest"], "With model.head=forest"),
        (["model=mdm", "seed=0,one"], "seed must be a whole number"),
        (["model=mdm", "signal.channels=[C3,C4],[C3,O1]"], "O1"),
        (["model=mdm", "signal.band=[8,30],[90,120]"], "With signal.band=[90,120]"),
        (["base=nowhere,motor"], "nowhere does not exist"),
        (["trainer.precision=32,7"], "With trainer.precision=7"),
        (["hydra/launcher=slurm"], "submitit_slurm"),
        (["hydra.launcher.njobs=2"], "Did you mean hydra.launcher.n_jobs"),
        (["signal.trim=interval(0,1)"], "needs hydra/sweeper=optuna"),
        (["hydra.launcher.n_jobs=all"], "hydra.launcher.n_jobs"),
    ],
)
def test_no_job_starts_if_any_is_wrong(tmp_path, capsys, overrides, message):
    assert main([*SWEEP, *overrides, f"out={tmp_path / 'out'}"]) == 1
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


class Commands(list):
    """Stands in for the processes of jobs, which take seconds each to start."""

    stop_at = None

    def __call__(self, command, env, **_):
        settings = dict(word.split("=", 1) for word in command if "=" in word)
        if settings["seed"] == self.stop_at:
            self.stop_at = None
            raise KeyboardInterrupt
        self.append(settings["seed"])
        self.threads = env["OMP_NUM_THREADS"]
        figures = {"accuracy": int(settings["seed"]) / 10, "kappa": 0, "interval": [0, 1]}
        folder = Path(settings["out"])
        folder.mkdir(exist_ok=True)
        (folder / "metrics.json").write_text(json.dumps(figures), encoding="utf-8")
        return 0


@pytest.fixture
def commands(monkeypatch):
    monkeypatch.setattr(job.subprocess, "call", started := Commands())
    return started


def sweep_here(out, *overrides):
    return main([*SWEEP, "model=mdm", "hydra/launcher=basic", *overrides, f"out={out}"])


def test_more_values_add_jobs_and_other_settings_need_overwriting(tmp_path, commands, capsys):
    assert sweep_here(tmp_path, "seed=1,2") == sweep_here(tmp_path, "seed=6,2,1", "jobs=2") == 0
    assert commands == ["1", "2", "6"]
    assert [float(row["accuracy_over_seeds"]) for row in table(tmp_path)] == pytest.approx(
        [0.3] * 3
    )
    assert sweep_here(tmp_path, "seed=1,2", "signal.trim=0.1") == 1
    assert "overwrite=true" in capsys.readouterr().err
    commands.clear()
    commands.stop_at = "2"
    replacing = ("seed=1,2", "signal.trim=0.1", "overwrite=true")
    assert [sweep_here(tmp_path, *replacing) for _ in range(2)] == [130, 0]
    assert commands == ["1", "2"]


def test_optuna_searches_for_the_best_accuracy_and_resumes(tmp_path, commands, capsys):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    search = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "seed=range(0,9)"]
    search += ["signal.band=[8,30],[4,40]", "signal.trim=tag(log,interval(0.01,0.2))"]
    assert sweep_here(tmp_path, *search) == 0
    rows = table(tmp_path)
    assert [row["seed"] for row in rows] == commands
    assert {row["signal.band"] for row in rows} <= {"[8,30]", "[4,40]"}
    assert all(0.01 <= float(row["signal.trim"]) <= 0.2 for row in rows)
    found = OmegaConf.load(tmp_path / "logs/optimization_results.yaml")
    assert found.best_value == max(float(row["accuracy"]) for row in rows)
    assert sweep_here(tmp_path, *search) == 0
    assert (len(commands), table(tmp_path)) == (4, rows)
    assert sweep_here(tmp_path, *search, "signal.notch=50") == 1
    assert "overwrite=true" in capsys.readouterr().err


def test_a_real_search_scores_each_suggestion(tmp_path):
    pytest.importorskip("optuna", reason="the optuna extra is not installed")
    (tmp_path / "model").mkdir()
    (tmp_path / "model/mine.yaml").write_text("defaults: [mdm]", encoding="utf-8")
    search = [
        "hydra/sweeper=optuna",
        "hydra.sweeper.n_trials=2",
        "model.shrinkage=interval(0.1,0.5)",
    ]
    assert main([*SWEEP, "-cd", str(tmp_path), "model=mine", *search, f"out={tmp_path}/out"]) == 0
    rows = table(tmp_path / "out")
    for row in rows:
        config = OmegaConf.load(tmp_path / "out" / row["folder"] / "config.yaml")
        assert config.models.mdm.model.options.shrinkage == float(row["model.shrinkage"])
    found = OmegaConf.load(tmp_path / "out/logs/optimization_results.yaml")
    assert (len(rows), found.best_value) == (2, max(float(row["accuracy"]) for row in rows))


def test_jobs_share_the_cores(tmp_path, commands, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.setattr(launcher, "cpu_count", lambda **_: 8)
    shares = [
        launcher._threads_per_job(OmegaConf.create(settings), n_pending=4)
        for settings in ({"n_jobs": 2}, {"n_jobs": 16}, {"cpus_per_task": 3})
    ]
    assert shares == [4, 2, 3]
    assert sweep_here(tmp_path, "seed=1,2") == 0
    assert commands.threads == "8"


def test_a_killed_sweep_resumes_and_a_failing_job_loses_no_other(tmp_path, capsys):
    out = tmp_path / "ряд [1], it's"
    # Too few trials to accumulate fifty, which only training finds out.
    command = [*SWEEP, "model=mdm", "signal.accumulate=1,50,2", f"out={out}"]
    first = out / "signal.accumulate-1/metrics.json"
    serial = [sys.executable, "-m", "mi_deep", *command, "hydra.launcher.n_jobs=1"]
    with subprocess.Popen(serial) as process:
        while process.poll() is None and not first.exists():
            time.sleep(0.05)
        family = psutil.Process(process.pid).children(recursive=True)
        for member in (process, *family):
            member.kill()
    finished_at = first.stat().st_mtime_ns
    assert not (out / "comparison.csv").exists()

    assert main([*command, "hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]) == 1
    printed, rows = capsys.readouterr(), table(out)
    assert first.stat().st_mtime_ns == finished_at
    assert [row["status"] for row in rows] == ["finished", "failed", "finished"]
    assert "1 of 3 jobs did not finish" in printed.err
    assert rows[1]["error"] in printed.err
    assert "accumulate" in rows[1]["error"]
    for row in rows[::2]:
        metrics = json.loads((out / row["folder"] / "metrics.json").read_text(encoding="utf-8"))
        assert float(row["accuracy"]) == metrics["accuracy"]
        assert f"{metrics['accuracy']:.1%}" in printed.out


@pytest.mark.skipif(psutil.WINDOWS, reason="submitit needs POSIX signals")
def test_a_job_under_submitit_equals_a_single_run(tmp_path):
    settings = [*SMALL, "report=false", "model=mdm"]
    cluster = ["hydra/launcher=submitit_local", "hydra.launcher.timeout_min=9"]
    assert main(["train", "-m", *settings, "seed=choice(3)", *cluster, f"out={tmp_path}/a b"]) == 0
    assert main(["train", *settings, "seed=3", f"out={tmp_path}/single"]) == 0
    for name in ("decoder.onnx", "predictions.csv"):
        assert (tmp_path / "a b/seed-3" / name).read_bytes() == (
            tmp_path / "single" / name
        ).read_bytes()
    assert any((tmp_path / "a b/logs/.submitit").rglob("*_result.pkl"))
