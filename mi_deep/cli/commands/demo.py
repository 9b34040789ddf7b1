"""The whole job in small, on simulated EEG: pretrain, fine-tune, export, and decode live over LSL.

Examples:
  mi-deep demo
  mi-deep demo page=true speed=1

Settings (--cfg prints them all):
  page=true  watch the live part in the browser
  speed=3    of the replay
  model=, seed=, out="""

from typing import Any


def run(config: dict[str, Any]) -> None:
    from mi_deep.cli.live import print_totals
    from mi_deep.settings import call_with
    from mi_deep.workflows.demo import demo

    status = call_with(demo, config)
    print_totals(status)
    print(
        "All of this was simulated, and says nothing of the accuracy on real EEG.\n"
        f"The decoder is {status.decoder}\n"
        "Next, a whole visit: mi-deep record subject=sim learn=true simulate=true"
    )
