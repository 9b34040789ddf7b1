"""Filter designs in numpy, since importing ``scipy.signal`` would double the live side's size."""

import numpy as np


def butterworth(order: int, low: float | None, high: float | None, sfreq: float) -> np.ndarray:
    """(n, 6) second-order sections of an even ``order``. An edge that is None or 0 stays open."""
    assert order % 2 == 0
    prototype = np.exp(1j * np.pi * (0.5 + np.arange(1, order, 2) / (2 * order)))
    lower, upper = np.tan(np.pi * np.array([low or 0, high or 0]) / sfreq)
    if low and high:
        shifted = prototype * (upper - lower) / 2
        root = np.sqrt(shifted**2 - lower * upper)
        analog = np.array(sorted([*(shifted + root), *(shifted - root)], key=abs))
        zeros = np.repeat([1.0, -1.0], order // 2)
        passed = np.exp(2j * np.arctan(np.sqrt(lower * upper)))
    else:
        analog = prototype * (lower or upper)
        zeros = np.full(order // 2, 1.0 if low else -1.0)
        passed = -zeros[0]
    poles, ones = (1 + analog) / (1 - analog), np.ones(len(zeros))
    sections = np.stack([ones, -2 * zeros, ones, ones, -2 * poles.real, np.abs(poles) ** 2], 1)
    gains = np.abs((passed - poles) * (passed - poles.conj()) / (passed - zeros) ** 2)
    sections[:, :3] *= gains[:, None]
    return sections


def notch(frequency: float, width: float, sfreq: float) -> np.ndarray:
    """One section, (1, 6), that is 3 dB down over ``width`` Hz."""
    gain = 1 / (1 + np.tan(np.pi * width / sfreq))
    middle = -2 * gain * np.cos(2 * np.pi * frequency / sfreq)
    return np.array([[gain, middle, gain, 1, middle, 2 * gain - 1]])


def windowed_sinc(
    window: np.ndarray, low: float | None, high: float | None, sfreq: float
) -> np.ndarray:
    """Linear-phase taps, as many as ``window`` has, with a gain of 1 in the pass band."""
    times = np.arange(len(window)) - (len(window) - 1) / 2
    lower, upper = 2 * (low or 0) / sfreq, 2 * high / sfreq if high else 1.0
    taps = (upper * np.sinc(upper * times) - lower * np.sinc(lower * times)) * window
    passed = (lower + upper) / 2 if low and high else 1.0 if low else 0.0
    return taps / (taps @ np.cos(np.pi * passed * times))


def minimum_phase(taps: np.ndarray) -> np.ndarray:
    """The taps with the same gains and the least delay, by folding the cepstrum."""
    size = 2 ** int(np.ceil(np.log2(200 * (len(taps) - 1))))
    gains = np.abs(np.fft.rfft(taps, size))
    cepstrum = np.fft.irfft(np.log(gains + 1e-7 * gains[gains > 0].min()))[: size // 2]
    cepstrum[1:] *= 2
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))[: len(taps)]
