"""LitNetwork and TrialsDataModule under a Trainer that knows nothing of mi-deep."""

import numpy as np
import pytest
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import EarlyStopping, LambdaCallback, ModelCheckpoint
from own_networks import Power
from torch.utils.data import DataLoader, TensorDataset
from training_support import DATA, small_trials

from mi_deep import Decoder, LitNetwork, MiDeepError, TrialsDataModule
from mi_deep.data import simulated

pytestmark = pytest.mark.filterwarnings(
    "ignore::lightning.fabric.utilities.warnings.PossibleUserWarning", "ignore:.*LeafSpec.*"
)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        yield


def test_a_bare_trainer_stops_early_keeps_the_best_and_leads_to_a_decoder(tmp_path):
    data = TrialsDataModule(simulated(**DATA), validation=0.2)
    module = LitNetwork(Power(data.n_chans, data.n_outputs), {"pretrain": {"lr": 0.5}})
    best = ModelCheckpoint(monitor="val_loss")
    trainer = Trainer(max_epochs=60, callbacks=[EarlyStopping("val_loss", patience=2), best])
    trainer.fit(module, datamodule=data)
    losses = [epoch["val_loss"] for epoch in module.history]
    assert len(losses) == np.argmin(losses) + 3 < 60
    assert best.best_model_score.item() == min(losses)
    assert trainer.validate(module, data)[0]["val_loss"] == pytest.approx(min(losses))

    again = LitNetwork.load_from_checkpoint(best.best_model_path, network=Power(3, 2))
    ((windows, labels),) = data.val_dataloader()
    expected = again.eval()(windows).softmax(1).detach()
    assert -expected[range(8), labels].log().mean() == pytest.approx(min(losses), abs=1e-5)
    decoder = Decoder.load(module.to_decoder(tmp_path / "mine.onnx"))
    np.testing.assert_allclose(decoder.classify(small_trials()[-8:].windows()), expected, atol=1e-4)
    assert (tuple(decoder.classes), tuple(decoder.channels)) == (data.classes, data.ch_names)


def test_it_needs_no_validation_and_no_end_in_epochs():
    data, trainer = TrialsDataModule(simulated(**DATA)), Trainer(max_steps=12)
    trainer.fit(LitNetwork(Power(3, 2)), datamodule=data)
    assert set(trainer.callback_metrics) == {"train_loss", "train_accuracy"}
    assert trainer.lr_scheduler_configs[0].scheduler.total_steps == 12


@pytest.mark.filterwarnings("ignore:.* exists and is not empty", "ignore:.*dirpath has changed")
@pytest.mark.parametrize("earlier_epochs", [2, 12])
def test_a_finished_fit_goes_on_for_more_epochs_along_the_longer_cycle(earlier_epochs):
    data = TrialsDataModule(simulated(**DATA))

    def rates(epochs, start=None):
        seen = []
        note = LambdaCallback(
            on_train_batch_start=lambda t, *_: seen.append(t.optimizers[0].param_groups[0]["lr"])
        )
        trainer = Trainer(max_epochs=epochs, callbacks=[note], logger=False)
        trainer.fit(LitNetwork(Power(3, 2)), datamodule=data, ckpt_path=start)
        return seen, trainer.checkpoint_callback.best_model_path

    earlier, checkpoint = rates(earlier_epochs)
    assert rates(15, checkpoint)[0] == rates(15)[0][len(earlier) :]


def test_lazy_layers_need_no_trial_run():
    network = torch.nn.Sequential(torch.nn.Flatten(), torch.nn.LazyLinear(2))
    trainer = Trainer(max_epochs=1, enable_model_summary=False)
    trainer.fit(LitNetwork(network), datamodule=TrialsDataModule(simulated(**DATA)))
    assert network[1].weight.shape == (2, 3 * 480)


def test_any_data_loader_serves_but_gives_no_decoder():
    labels = torch.arange(40) % 2
    windows = torch.randn(40, 3, 50) * (1 + 2 * labels[:, None, None])
    loader = DataLoader(TensorDataset(windows, labels), batch_size=16)
    module, trainer = LitNetwork(Power(3, 2), {"pretrain": {"lr": 0.1}}), Trainer(max_epochs=10)
    trainer.fit(module, loader)
    right = torch.cat(trainer.predict(module, loader)).argmax(1) == labels
    assert trainer.test(module, loader)[0]["test_accuracy"] == right.float().mean() > 0.9
    with pytest.raises(MiDeepError, match="signal path"):
        module.to_decoder("decoder.onnx")


def test_each_pass_over_the_batches_is_another():
    batches = TrialsDataModule(simulated(**DATA)).train_dataloader()
    assert not torch.equal(next(iter(batches))[0], next(iter(batches))[0])
