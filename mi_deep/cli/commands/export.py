"""Write a run's decoder.onnx again from its weights, and check it against the trained model.

train and finetune already write one; this replaces a lost or damaged file.

Examples:
  mi-deep export run=runs/sub-01
  mi-deep export run=motor out=motor.onnx
  mi-deep export run=runs/my-net trust_code=true  # imports the network that the run names"""

from typing import Any


def run(config: dict[str, Any]) -> None:
    from mi_deep.settings import checked
    from mi_deep.workflows.train import export

    trust_code = checked(config["trust_code"], bool, "trust_code")
    print(f"Wrote {export(config['run'], config['out'], trust_code=trust_code)}")
