# Any braindecode network that exports to ONNX: model=braindecode model.name=ATCNet
_target_: mi_deep.models.braindecode_net.BraindecodeNet
name: Deep4Net  # also tested: ATCNet, EEGTCNet, EEGConformer
options: {}     # passed to that network, as in model.options.drop_prob=0.25
