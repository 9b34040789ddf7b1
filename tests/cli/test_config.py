import pytest

from mi_deep.cli.arguments import dataset, job_arguments, signal_choice
from mi_deep.cli.config import compose_config
from mi_deep.errors import MiDeepError
from mi_deep.presets import load_preset, preset_names
from mi_deep.training.choices import choose_model, choose_recipe, choose_signal

GROUPS = {
    "data": "train",
    "signal": "train",
    "model": "train",
    "recipe": "train",
    "protocol": "evaluate",
    "paradigm": "record",
}


@pytest.mark.parametrize(("group", "name"), [(g, n) for g in GROUPS for n in preset_names(g)])
def test_hydra_and_the_python_api_read_every_preset_alike(group, name):
    expected = load_preset(group, name)
    required = [key for key, value in expected.items() if value == "???"]
    overrides = [f"{group}={name}", *(f"{group}.{key}=x" for key in required)]
    overrides += ["subject=01"] * (group == "paradigm")
    assert compose_config(GROUPS[group], overrides)[group] == expected | dict.fromkeys(
        required, "x"
    )


@pytest.mark.parametrize("name", preset_names("signal"))
def test_every_signal_preset_is_valid(name):
    assert choose_signal(name) == choose_signal(
        signal_choice(compose_config("train", [f"signal={name}"]))
    )


@pytest.mark.parametrize("name", preset_names("recipe"))
def test_every_recipe_is_valid(name):
    assert choose_recipe(name).pretrain.epochs == load_preset("recipe", name)["pretrain"]["epochs"]


@pytest.mark.parametrize("path", [r"C:\Данные [2024]\a=b, c (1)", "01", "[raw]", "it's"])
def test_paths_work_as_typed(path):
    config = compose_config("train", ["data=files", f"data.path={path}", f"out={path}"])
    assert config["data"]["path"] == config["out"] == path


@pytest.mark.parametrize("plus", ["", "+", "++"])
def test_a_plus_is_never_needed_and_never_wrong(plus):
    config = compose_config("train", [f"{plus}trainer.precision=32", f"{plus}seed=3"])
    assert (config["trainer"]["precision"], config["seed"]) == (32, 3)


def test_interpolation_and_deletion():
    config = compose_config("train", ["seed=7", "out=runs/${seed}", "~trainer.logger"])
    assert (config["out"], config["trainer"]["logger"]) == ("runs/7", None)


def test_braces_that_bash_expanded_are_put_back():
    words = ["data=files", "data.path=x", "data.events=left:T1", "data.events=right:T2"]
    assert compose_config("train", words)["data"]["events"] == {"left": "T1", "right": "T2"}


def test_the_user_outranks_a_models_own_signal():
    def band(*overrides):
        config = compose_config("train", ["model=fbcsp", *overrides])
        return choose_signal(
            signal_choice(config), choose_model(config.choice("model")).signal
        ).band

    assert band() == band("signal=neuroplay") == (4, 40)
    assert band("signal.band=[8,30]") == (8, 30)
    assert band("signal=broadband") == (0.5, 40)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_labs_own_yaml(tmp_path, encoding):
    file = tmp_path / "моя шапка.yaml"
    file.write_text("# шапка\r\ndefaults: [broadband]\r\nnotch: 50\r\n", encoding=encoding)
    signal = choose_signal(signal_choice(compose_config("train", [f"signal={file}"])))
    assert (signal.band, signal.notch) == ((0.5, 40), 50)


@pytest.mark.parametrize(
    ("defaults", "preset"),
    [("[published]", "published"), ("published", "published"), ("", "quick")],
)
def test_an_own_recipe_inherits_from_the_preset_that_it_names_alone(tmp_path, defaults, preset):
    file = tmp_path / "recipe.yaml"
    file.write_text(f"defaults: {defaults}\nbatch_size: 8\n", encoding="utf-8")
    chosen = job_arguments("train", compose_config("train", [f"recipe={file}"]))["recipe"]
    assert choose_recipe(chosen) == choose_recipe({"preset": preset, "batch_size": 8})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=eegnt"], "Did you mean eegnet"),
        (["sed=1"], "Did you mean seed"),
        (["data.path=x"], "It goes with .*data=files"),
        (["model.head=lda"], "It goes with .*model=tangent"),
        (["data=files"], r"needs data\.path="),
        (["eegnet"], "not an override"),
        (["experiment=search"], "does not apply to train"),
        (["data.subjects=[anna]"], r"data\.subjects must be"),
        (["out=${nothing}"], "nothing"),
    ],
)
def test_mistakes_are_explained(overrides, message):
    with pytest.raises(MiDeepError, match=message):
        dataset(compose_config("train", overrides))
