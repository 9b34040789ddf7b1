"""A simulated head, for trying and testing the software. It supports no claim about accuracy."""

import zlib
from collections.abc import Sequence

import numpy as np

from mi_deep.dsp.classes import side_and_movement
from mi_deep.dsp.electrodes import canonical_names, positions
from mi_deep.dsp.filter_design import butterworth
from mi_deep.dsp.sections import Sections

CHANNELS = (
    "Fp1", "Fp2", "F7", "F8", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4",
    "C6", "CP3", "CP1", "CPz", "CP2", "CP4", "O1", "O2",
)  # fmt: skip
_MOTOR_SITES = ("C3", "C4", "Cz", "FC3", "FC4", "CP3", "CP4", "C1", "C2")
_BACKGROUND_SOURCES = 30
# Pink noise as a sum of one-pole low-passes, each with the gain that keeps the slope at 1/f.
_PINK_CORNERS_HZ = (0.3, 1.5, 7.5, 37.5)
_REACTION_SECONDS = 0.25
_BLINK_SECONDS, _BLINKS_PER_SECOND, _BLINK_UV = 0.3, 0.2, 120.0
_LINE_HZ = 50.0
_FINGERS = ("thumb", "index", "middle", "ring", "little", "grasp")
_FEET = ("foot", "feet", "leg")
# The beats of paradigm=fingers and paradigm=feet.
_FINGER_SECONDS, _FOOT_SECONDS = 0.6, 1.6
_POTENTIAL_UV, _POTENTIAL_HZ = 10.0, 14.0


class SimulatedBrain:
    """An endless EEG source whose mu and beta rhythms weaken over the limb that it imagines.

    A finger or one foot is imagined to a beat, and each beat adds a movement-related potential.
    A subject has their own rhythms, source positions and skill. A day moves the cap and changes
    each electrode's gain, by an amount that ``drift`` scales. ``run`` changes only the noise.
    """

    def __init__(
        self,
        subject: int = 1,
        day: int = 1,
        channels: Sequence[str] = CHANNELS,
        sfreq: float = 160.0,
        seed: int = 0,
        run: int = 1,
        drift: float = 1.0,
    ) -> None:
        self.channels, self.sfreq = canonical_names(channels), sfreq
        person = np.random.default_rng([seed, subject])
        today = np.random.default_rng([seed, subject, day])
        self._noise = np.random.default_rng([seed, subject, day, run])
        count = len(self.channels)

        self._skill = person.uniform(0.45, 0.65)
        mu, beta = person.uniform(9.5, 12.5), person.uniform(18, 24)
        motor = positions(_MOTOR_SITES) + person.normal(0, 0.06, (len(_MOTOR_SITES), 3))
        background = person.normal(size=(_BACKGROUND_SOURCES, 3))
        background[:, 2] = np.abs(background[:, 2])
        background /= np.linalg.norm(background, axis=1, keepdims=True)

        cap = _rotated(positions(self.channels), drift * today.normal(0, 0.04, 3))
        self._gains = np.exp(drift * today.normal(0, 0.1, (count, 1)))
        self._offsets = today.normal(0, 300, (count, 1))
        self._line_uv = today.uniform(1, 6, (count, 1))
        self._background_mix = 5 * _spread(cap, background, 0.5)
        self._motor_mix = person.uniform(3.5, 5.5) * _spread(cap, motor, 0.3)
        self._motor_mix[:, 3:] *= 0.6
        self._alpha_mix = 8 * _spread(cap, positions(["O1", "O2"]), 0.5)
        self._potential_mix = _POTENTIAL_UV * _spread(cap, motor, 0.5)
        self._blink_mix = _BLINK_UV * _spread(cap, positions(["Nz"]), 0.5)

        self._mu = _Rhythm(len(motor), mu, 2.0, sfreq)
        self._beta = _Rhythm(len(motor), beta, 4.0, sfreq)
        self._alpha = _Rhythm(2, mu - 1, 1.5, sfreq)
        self._pink = [
            _from_silence(np.array([[np.sqrt(1 - pole**2), 0, 0, 1, -pole, 0]]), len(background))
            for pole in np.exp(-2 * np.pi * np.array(_PINK_CORNERS_HZ) / sfreq)
        ]
        self._blink = np.hanning(round(_BLINK_SECONDS * sfreq))
        self._blink_onsets: np.ndarray = np.zeros(len(self._blink) - 1)
        self._suppression = np.zeros((len(motor), 1))
        self._imagining: str | None = None
        self._effort = 1.0
        self._elapsed = self._onset = 0
        self.next(round(2 * sfreq))  # lets the filters settle

    def next(self, n_samples: int, imagining: str | None = None) -> np.ndarray:
        """The next (channels, n_samples) microvolts, while imagining a class or at rest."""
        if n_samples == 0:
            return np.empty((len(self.channels), 0), np.float32)
        rhythms = self._mu.next(n_samples, self._noise)
        rhythms += 0.5 * self._beta.next(n_samples, self._noise)
        onsets = self._noise.random(n_samples) < _BLINKS_PER_SECOND / self.sfreq
        onsets = np.concatenate([self._blink_onsets, onsets])
        blinks, self._blink_onsets = np.convolve(onsets, self._blink, "valid"), onsets[n_samples:]
        seconds = (self._elapsed + np.arange(n_samples)) / self.sfreq
        if imagining != self._imagining:
            self._imagining, self._onset = imagining, self._elapsed
            self._effort = self._noise.uniform(0.2, 1.5)
        self._elapsed += n_samples
        scalp = (
            self._motor_mix @ (rhythms * (1 - self._desynchronisation(n_samples, imagining)))
            + self._background_mix @ self._pink_noise(n_samples)
            + self._alpha_mix @ self._alpha.next(n_samples, self._noise)
            + self._blink_mix * blinks
        )
        if potential := _movement_potential(imagining, seconds - self._onset / self.sfreq):
            source, wave = potential
            scalp += self._effort * self._potential_mix[:, [source]] * wave
        sensor = self._noise.normal(0, 0.16 * np.sqrt(self.sfreq), scalp.shape)
        if self.sfreq > 2 * _LINE_HZ:
            sensor += self._line_uv * np.sin(2 * np.pi * _LINE_HZ * seconds)
        return (self._gains * scalp + sensor + self._offsets).astype(np.float32)

    def _desynchronisation(self, n_samples: int, imagining: str | None) -> np.ndarray:
        target = self._skill * self._effort * _motor_pattern(imagining)[:, None]
        decay = np.exp(-np.arange(1, n_samples + 1) / (_REACTION_SECONDS * self.sfreq))
        course = target + (self._suppression - target) * decay
        self._suppression = course[:, -1:]
        return course

    def _pink_noise(self, n_samples: int) -> np.ndarray:
        white = self._noise.standard_normal((_BACKGROUND_SOURCES, n_samples))
        return np.sum([low_pass.process(white) for low_pass in self._pink], axis=0) / 2


class _Rhythm:
    """Band-limited noise of about unit variance."""

    def __init__(self, count: int, centre: float, half_width: float, sfreq: float) -> None:
        sections = butterworth(2, centre - half_width, centre + half_width, sfreq)
        self._count, self._band_pass = count, _from_silence(sections, count)
        self._gain = np.sqrt(sfreq / (4 * half_width))

    def next(self, n_samples: int, noise: np.random.Generator) -> np.ndarray:
        return self._band_pass.process(self._gain * noise.standard_normal((self._count, n_samples)))


def _from_silence(sections: np.ndarray, n_signals: int) -> Sections:
    running = Sections(sections)
    running.process(np.zeros((n_signals, 1)))
    return running


def _rotated(points: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Rodrigues' rotation about the axis ``turn``, by its length in radians."""
    angle, moved = np.linalg.norm(turn) / np.pi, np.cross(turn, points)
    return points + np.sinc(angle) * moved + np.sinc(angle / 2) ** 2 / 2 * np.cross(turn, moved)


def _spread(electrodes: np.ndarray, sources: np.ndarray, width: float) -> np.ndarray:
    distances = np.linalg.norm(electrodes[:, None] - sources[None], axis=-1)
    return np.exp(-0.5 * (distances / width) ** 2)


def _motor_pattern(imagining: str | None) -> np.ndarray:
    """How much each motor source weakens, as a share, in the order of ``_MOTOR_SITES``."""
    side, movement = side_and_movement(imagining or "rest")
    if movement == "rest":
        return np.zeros(len(_MOTOR_SITES))
    if movement in _FEET and side:  # the hand area beside it idles, so its rhythms grow
        right = np.array([-0.35, 0, 1, 0, 0, 0, 0, 1, 0.1])
    elif movement in _FEET:
        right = np.array([0.1, 0.1, 1, 0, 0, 0, 0, 1, 1])
    else:
        right = np.array([1, 0.2, 0, 0.5, 0.1, 0.5, 0.1, 0.2, 0])
        if movement not in ("", "hand", "fist"):  # a pattern of its own, the same in everyone
            right[2:] = np.random.default_rng(zlib.crc32(movement.encode())).random(7) > 0.5
    return right[[1, 0, 2, 4, 3, 6, 5, 8, 7]] if side < 0 else right


def _movement_potential(
    imagining: str | None, seconds: np.ndarray
) -> tuple[int, np.ndarray] | None:
    """The motor source of a paced movement, and its wave at ``seconds`` since the first beat.

    Each movement has its own wave. Unlike a rhythm it repeats in phase, so averaging brings it out.
    """
    side, movement = side_and_movement(imagining or "rest")
    if movement in _FINGERS:
        beat, site = _FINGER_SECONDS, "C4" if side < 0 else "C3"
    elif movement in _FEET and side:
        beat, site = _FOOT_SECONDS, "C2" if side < 0 else "C1"
    else:
        return None
    harmonics = np.arange(1, _POTENTIAL_HZ * beat)[:, None]
    phases = np.random.default_rng(zlib.crc32(movement.encode())).random(harmonics.shape)
    waves = np.sin(2 * np.pi * (harmonics * seconds / beat + phases))
    wave = waves.sum(axis=0) / np.sqrt(len(waves)) * np.abs(np.sin(np.pi * seconds / beat))
    return _MOTOR_SITES.index(site), wave
