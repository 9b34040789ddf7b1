"""What the terminal shows when a run has finished."""

from mi_deep.workflows.run_folder import Result


def print_summary(result: Result) -> None:
    if (accuracy := result.metrics["accuracy"]) is not None:
        print(f"Accuracy {accuracy:.1%} on {result.metrics['n_trials']} held-out trials.")
    print(f"Wrote {result.folder}")
