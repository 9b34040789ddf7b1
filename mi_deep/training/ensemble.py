"""``model=ensemble``: several decoders whose probabilities are averaged, in one graph."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from onnx import compose, helper, numpy_helper

from mi_deep.runtime.metadata import FEATURES, INPUT, OUTPUT
from mi_deep.training.building import make_learner
from mi_deep.training.choices import ModelChoice
from mi_deep.training.examples import Examples
from mi_deep.training.learner import FitSettings, Learner, Shape, named_under


class Ensemble(Learner):
    def __init__(self, shape: Shape, seed: int, members: Sequence[Mapping[str, Any]]) -> None:
        super().__init__(shape)
        models = [ModelChoice(member["preset"], member["options"]) for member in members]
        weights = np.array([member["weight"] for member in members], np.float32)
        self._shares = weights / weights.sum()
        self._members = {
            f"{number}-{model.preset}": make_learner(model, shape, seed + 1000 * number)
            for number, model in enumerate(models)
        }

    def fit(self, examples: Examples, training: FitSettings) -> None:
        for name, member in self._members.items():
            member.fit(examples, training.part(name))
        self._gather_curves()

    def calibrate(self, examples: Examples, training: FitSettings) -> None:
        for name, member in self._members.items():
            member.calibrate(examples, training.part(name))
        self._gather_curves()

    def transfer(
        self, base: Learner, same_classes: bool, examples: Examples, training: FitSettings
    ) -> str:
        assert isinstance(base, Ensemble)
        alike: dict[str, list[str]] = {}
        for name, member in self._members.items():
            kept = member.transfer(base._members[name], same_classes, examples, training.part(name))
            alike.setdefault(kept, []).append(name.partition("-")[2])
        self._gather_curves()
        return "; ".join(f"for {' and '.join(names)}, {kept}" for kept, names in alike.items())

    def predict_proba(self, windows: np.ndarray) -> np.ndarray:
        votes = [member.predict_proba(windows) for member in self._members.values()]
        return np.tensordot(self._shares, votes, axes=1)

    def to_onnx(self) -> onnx.ModelProto:
        models = {name: member.to_onnx() for name, member in self._members.items()}
        first = next(iter(models.values()))
        graph = helper.make_graph([], "ensemble", first.graph.input, first.graph.output[:1])
        for (name, model), share in zip(models.items(), self._shares, strict=True):
            part = compose.add_prefix_graph(model.graph, f"{name}/")
            graph.node.append(helper.make_node("Identity", [INPUT], [f"{name}/{INPUT}"]))
            graph.node.extend(part.node)
            graph.initializer.extend(part.initializer)
            graph.initializer.append(numpy_helper.from_array(np.array(share), f"{name}.share"))
            factors = [f"{name}/{OUTPUT}", f"{name}.share"]
            graph.node.append(helper.make_node("Mul", factors, [f"{name}.vote"]))
        graph.node.append(helper.make_node("Sum", [f"{name}.vote" for name in models], [OUTPUT]))
        # Members' features differ in scale, so the read-out learns on the weightiest one's.
        offered = {
            name: share
            for (name, model), share in zip(models.items(), self._shares, strict=True)
            if len(model.graph.output) > 1
        }
        if offered:
            name = max(offered, key=offered.__getitem__)
            graph.node.append(helper.make_node("Identity", [f"{name}/{FEATURES}"], [FEATURES]))
            graph.output.append(models[name].graph.output[1])
        version = max(model.ir_version for model in models.values())
        return helper.make_model(graph, opset_imports=first.opset_import, ir_version=version)

    def check_exportable(self) -> None:
        for member in self._members.values():
            member.check_exportable()

    def state(self) -> dict[str, np.ndarray]:
        return {
            f"{name}/{key}": array
            for name, member in self._members.items()
            for key, array in member.state().items()
        }

    def load_state(self, state: Mapping[str, np.ndarray]) -> None:
        for name, member in self._members.items():
            member.load_state(named_under(f"{name}/", state))

    def _gather_curves(self) -> None:
        self.curves = {
            f"{name} {stage}": curves
            for name, member in self._members.items()
            for stage, curves in member.curves.items()
        }
