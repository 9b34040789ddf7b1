# Any braindecode network that exports to ONNX: model=braindecode model.name=ATCNet
_target_: mi_deep.models.braindecode_net.BraindecodeNet
name: EEGTCNet  # also tested: Deep4Net, ATCNet, EEGConformer
options: {}     # passed to that network, as in model.options.drop_prob=0.25
