from pathlib import Path

import pytest

from mi_deep.errors import MiDeepError
from mi_deep.workflows.run_folder import new_run_path, run_folder


def job(out, overwrite=False, seed=0, digests=("a",)):
    return run_folder(out, overwrite, "train", {"seed": seed}, digests)


def finish(out, accuracy=0.5, files=(), **settings):
    with job(out, **settings) as folder:
        for name in files:
            (folder.staging / name).parent.mkdir(exist_ok=True)
            (folder.staging / name).touch()
        folder.result({"accuracy": accuracy})


def interrupt(out, **settings):
    def work():
        with job(out, **settings) as folder:
            folder.progress.mkdir(exist_ok=True)
            (folder.progress / "work").touch()
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        work()


def contents(out):
    return {str(f.relative_to(out)): f.read_bytes() for f in out.rglob("*") if f.is_file()}


def test_a_finished_run_holds_its_files_and_nothing_else(tmp_path):
    finish(tmp_path)
    assert {f.name for f in tmp_path.iterdir()} == {"config.yaml", "versions.json", "metrics.json"}


@pytest.mark.parametrize("seed", [0, 1])
def test_a_second_job_is_refused_and_harms_nothing(tmp_path, seed):
    with job(tmp_path) as folder:
        result = folder.result({"accuracy": 0.9})
        with pytest.raises(MiDeepError, match="Another job"):
            finish(tmp_path, seed=seed, overwrite=True)
    assert "0.9" in (result.folder / "metrics.json").read_text(encoding="utf-8")
    assert "seed: 0" in (result.folder / "config.yaml").read_text(encoding="utf-8")


def test_overwriting_must_be_asked_for_and_leaves_only_the_users_files(tmp_path):
    finish(tmp_path, files=["decoder.onnx", "search/sub-1"])
    (tmp_path / "notes.txt").touch()
    with pytest.raises(MiDeepError, match="overwrite=true"):
        finish(tmp_path)
    finish(tmp_path, overwrite=True)
    assert set(contents(tmp_path)) == {"config.yaml", "versions.json", "metrics.json", "notes.txt"}


def test_an_interrupted_overwrite_leaves_the_old_run(tmp_path):
    finish(tmp_path)
    before = contents(tmp_path)
    interrupt(tmp_path, overwrite=True, seed=1)
    assert before.items() <= contents(tmp_path).items()


@pytest.mark.parametrize(
    ("change", "resumes"), [({}, True), ({"seed": 1}, False), ({"digests": ("b",)}, False)]
)
def test_progress_is_for_the_same_settings_and_recordings(tmp_path, caplog, change, resumes):
    interrupt(tmp_path)
    with job(tmp_path, **change) as folder:
        assert (folder.progress / "work").exists() == resumes
    assert ("Starting afresh" in caplog.text) != resumes


def test_a_job_stopped_while_publishing_can_be_run_again(tmp_path, monkeypatch):
    move = Path.replace

    def stop_at_the_metrics(file, target):
        if target == tmp_path / "metrics.json":
            raise KeyboardInterrupt
        return move(file, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", stop_at_the_metrics)
        with pytest.raises(KeyboardInterrupt):
            finish(tmp_path)
    finish(tmp_path)
    assert set(contents(tmp_path)) == {"config.yaml", "versions.json", "metrics.json"}


def test_a_job_that_fails_at_once_leaves_no_folder(tmp_path):
    with pytest.raises(ValueError, match="bad"), job(tmp_path / "run"):
        raise ValueError("bad")
    assert list(tmp_path.iterdir()) == []


def test_unnamed_runs_never_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len({new_run_path("train") for _ in range(3)}) == 3


def test_a_folder_that_no_job_writes_is_the_users(tmp_path):
    (tmp_path / "decoders").mkdir()
    (tmp_path / "decoders" / "best.onnx").touch()
    finish(tmp_path, overwrite=True)
    assert (tmp_path / "decoders" / "best.onnx").exists()


def test_runs_may_link_to_a_disk_that_is_absent(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    try:
        Path("runs").symlink_to(tmp_path / "unplugged")
    except OSError:
        pytest.skip("this account may not make symbolic links")
    with pytest.raises(MiDeepError, match="Check out="):
        new_run_path("train")


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    finish("~/run")
    assert (tmp_path / "home" / "run" / "metrics.json").exists()
    with pytest.raises(MiDeepError, match="overwrite=true"):
        finish("~/run")
