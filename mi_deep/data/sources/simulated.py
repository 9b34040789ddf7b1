"""``data=simulated``: cued runs of simulated subjects."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from mi_deep.data.recording import Dataset, Marker, Recording, Run
from mi_deep.data.simulator import CHANNELS, SimulatedBrain
from mi_deep.dsp.markers import parse_events
from mi_deep.errors import MiDeepError


def simulated(
    subjects: tuple[int, ...] = (1, 2, 3, 4, 5, 6),
    days: tuple[int, ...] = (1,),
    runs: tuple[int, ...] = (1, 2, 3),
    classes: tuple[str, ...] = ("left", "right"),
    trials: int = 15,
    seconds: float = 4.0,
    channels: tuple[str, ...] | None = None,
    sfreq: float = 160.0,
    drift: float = 1.0,
    seed: int = 0,
) -> Dataset:
    """Simulate cued runs of motor imagery, to try the software. They support no accuracy claim.

    Imagery weakens the mu and beta rhythms over the limb (event-related desynchronisation), among
    pink noise, occipital alpha, blinks, offsets and 50 Hz mains.

    Parameters
    ----------
    subjects : sequence of int
        Each has their own rhythms, source positions and skill. All numbering starts at 1.
    days : sequence of int
        Each moves the cap and changes the electrodes' gains.
    runs : sequence of int
        Of each subject and day. They differ in noise and in the order of cues.
    classes : sequence of str
        ``left``, ``right``, ``hand`` (the right one), ``feet`` and ``rest`` have their usual
        meaning. ``thumb``, ``index``, ``middle``, ``ring``, ``little``, ``grasp``, ``left_foot``
        and ``right_foot`` add a movement-related potential to a beat, which averaging brings out.
        Any other name gets a pattern of its own.
    trials : int
        Cues of each class in a run, up to 1000.
    seconds : float
        Imagery after each cue, up to 60. About 3 s of rest come before it.
    channels : sequence of str, optional
        10-20 names. The default is 23 electrodes, most of them over the motor cortex.
    sfreq : float
        Sampling rate, 64 to 4096 Hz.
    drift : float
        Scales the change from day to day; 0 is none.
    seed : int
        The same arguments give the same samples.

    Returns
    -------
    Dataset
        Marked as simulated, in microvolts. A run is generated when it is read.
    """
    subjects, days, runs = (np.ravel(numbers).tolist() for numbers in (subjects, days, runs))
    if min(*subjects, *days, *runs, trials, seed + 1) < 1 or not (subjects and days and runs):
        raise MiDeepError("data.subjects, days, runs and trials must be numbers from 1 up.")
    if not (64 <= sfreq <= 4096 and 0 < seconds <= 60 and trials <= 1000):
        raise MiDeepError(
            "The simulator takes data.sfreq of 64 to 4096 Hz, data.seconds up to 60 and "
            "data.trials up to 1000."
        )
    events = parse_events(list(classes), "data.classes")
    made = []
    for subject, day, run in product(*(sorted(set(values)) for values in (subjects, days, runs))):
        person = (subject, day, tuple(channels or CHANNELS), sfreq, seed, run, drift)
        order_seed = (seed, subject, day, run, 1)
        read = partial(
            _cued_run, partial(SimulatedBrain, *person), order_seed, tuple(events), trials, seconds
        )
        name = f"simulated subject {subject}, day {day}, run {run}"
        identity = (repr((person, tuple(events), trials, seconds)),)
        made.append(Run(read, name, str(subject), str(day), str(run), identity=identity))
    return Dataset("simulated", tuple(made), events, simulated=True)


def _cued_run(
    make_brain: Callable[[], SimulatedBrain],
    order_seed: tuple[int, ...],
    classes: tuple[str, ...],
    trials: int,
    seconds: float,
) -> Recording:
    brain, random = make_brain(), np.random.default_rng(order_seed)
    parts, markers, elapsed = [], [], 0
    for index in random.permutation(trials * len(classes)) % len(classes):
        rest = brain.next(round(random.uniform(2.5, 3.5) * brain.sfreq))
        imagery = brain.next(round(seconds * brain.sfreq), classes[index])
        markers.append(Marker(elapsed + rest.shape[1], classes[index]))
        parts += [rest, imagery]
        elapsed += rest.shape[1] + imagery.shape[1]
    parts.append(brain.next(round(3 * brain.sfreq)))
    return Recording(np.concatenate(parts, axis=1), brain.sfreq, brain.channels, tuple(markers))
