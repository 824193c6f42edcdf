"""The spectrum of an atrial signal, and its peak: the dominant atrial frequency (Cantini et al. 2004)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from afcli.arrays import Floats
from afcli.signal.numeric import ratio

PAPER_BAND_HZ = (3.0, 10.0)
WINDOW_S = 5.0  # the paper's
WINDOW_SIGMAS = 2.5  # the Gaussian's half-length in standard deviations, as MATLAB's gausswin has it
HOP_S = 0.25  # the paper gives none; a quarter of the Gaussian's deviation
TRIMMED_SHARE = 0.1  # of the windows, at each end of each frequency's range of power; the paper's
GRID_HZ = 1 / 32  # far finer than the window resolves, so a peak needs no interpolation
PEAK_HALF_WIDTH_HZ = 0.5  # holds the window's main lobe
EDGE_FADE_S = 0.125  # under one f-wave


@dataclass(frozen=True, slots=True)
class Spectrum:
    """Power density in mV²/Hz."""

    frequencies_hz: Floats
    power: Floats

    def within(self, low_hz: float, high_hz: float) -> "Spectrum":
        inside = (self.frequencies_hz >= low_hz) & (self.frequencies_hz <= high_hz)
        return Spectrum(self.frequencies_hz[inside], self.power[inside])

    def total_power(self) -> float:
        """In mV²."""
        return float(self.power.sum()) * GRID_HZ

    def peak_hz(self, band_hz: tuple[float, float] = PAPER_BAND_HZ) -> float:
        """The highest local maximum in the band, or NaN. A slope that runs out of the band is no peak."""
        band = self.within(band_hz[0] - GRID_HZ, band_hz[1] + GRID_HZ)
        inner = band.power[1:-1]
        peaks = 1 + np.flatnonzero((inner > band.power[:-2]) & (inner >= band.power[2:]))
        return float(band.frequencies_hz[peaks[band.power[peaks].argmax()]]) if len(peaks) else np.nan

    def peak_share(self, band_hz: tuple[float, float] = PAPER_BAND_HZ) -> float:
        """The share of the power at 3-10 Hz that lies within half a hertz of the band's peak, or NaN."""
        atrial, peak_hz = self.within(*PAPER_BAND_HZ), self.peak_hz(band_hz)
        near = atrial.within(peak_hz - PEAK_HALF_WIDTH_HZ, peak_hz + PEAK_HALF_WIDTH_HZ)
        return np.nan if np.isnan(peak_hz) else near.total_power() / atrial.total_power()

    def centre_hz(self, band_hz: tuple[float, float]) -> float:
        """The mean frequency, weighted by squared power: it follows the peak, and never jumps between two."""
        band = self.within(*band_hz)
        weights = band.power**2
        return ratio(float(weights @ band.frequencies_hz), float(weights.sum()))


def trimmed_spectrum(signals: Floats, fs: float) -> Spectrum:
    """The trimmed mean over time of a Gaussian short-time Fourier transform, summed over the rows of `signals`."""
    from scipy.signal.windows import gaussian
    from scipy.stats import trim_mean

    width = min(round(WINDOW_S * fs), signals.shape[1])
    frames = sliding_window_view(signals, width, axis=1)[:, :: round(HOP_S * fs)]
    frequencies_hz, power = _periodograms(frames, fs, gaussian(width, (width - 1) / 2 / WINDOW_SIGMAS))
    return Spectrum(frequencies_hz, trim_mean(power, TRIMMED_SHARE, axis=1).sum(axis=0))


def short_spectrum(signals: Floats, fs: float) -> Spectrum:
    """One transform, tapered only at its edges, of a second or two in which every cycle counts. Rows are summed."""
    rising = np.arange(1, signals.shape[1] + 1) / (EDGE_FADE_S * fs)
    frequencies_hz, power = _periodograms(signals, fs, np.minimum(np.minimum(rising, rising[::-1]), 1))
    return Spectrum(frequencies_hz, power.sum(axis=0))


def _periodograms(frames: Floats, fs: float, taper: Floats) -> tuple[Floats, Floats]:
    from scipy.signal import periodogram

    return periodogram(frames, fs, taper, nfft=round(fs / GRID_HZ))
