"""The frequency of the f-waves, and the shape of the commonest beat (Cantini et al. 2004)."""

import numpy as np

from afcli.arrays import Floats
from afcli.features.group import FeatureGroup, columns
from afcli.signal.analysis import Analysis
from afcli.signal.atrial.activity import CANCELLATIONS, atrial_activity
from afcli.signal.atrial.classes import DOMINANT_OFFSETS, dominant_beat
from afcli.signal.atrial.spectrum import PAPER_BAND_HZ
from afcli.signal.atrial.strip import LEADS_FS, classified_strip
from afcli.signal.numeric import mean

# The narrow band, that of the Challenge's best entries, leaves out the T-wave residue below 4 Hz.
BANDS_HZ = {"3-10": PAPER_BAND_HZ, "4-9": (4.0, 9.0)}
_LAST_SECOND_BAND_HZ = (3.0, 9.0)  # f-waves that are about to stop slow to under 4 Hz


def _atrial(analysis: Analysis, cancellation: str, band_hz: str) -> dict[str, float]:
    strip = classified_strip(analysis.leads)
    activity = atrial_activity(strip, cancellation) if strip else None
    if strip is None or activity is None:
        return {}
    band = BANDS_HZ[band_hz]
    values = {
        "atrial_frequency_hz": activity.spectrum.peak_hz(band),
        "atrial_peak_share": activity.spectrum.peak_share(band),
        "atrial_rms_mv": activity.spectrum.within(*PAPER_BAND_HZ).total_power() ** 0.5,
        "ventricular_rr_s": mean(strip.rr_s),
    }
    if penultimate := activity.spectrum_before_end(4, 2):
        values["atrial_penultimate_2s_hz"] = penultimate.peak_hz(band)
    if last := activity.spectrum_before_end(2, 0):
        values["atrial_last_2s_hz"] = last.peak_hz(band)
    if last_second := activity.spectrum_before_end(1, 0):
        values["atrial_last_second_hz"] = last_second.centre_hz(_LAST_SECOND_BAND_HZ)
    return values


def _dominant_beat(analysis: Analysis) -> Floats:
    strip = classified_strip(analysis.leads)
    return dominant_beat(strip.leads, LEADS_FS, strip.classes) if strip else np.empty((0, len(DOMINANT_OFFSETS)))


ATRIAL = FeatureGroup(
    "atrial",
    1,
    "The spectrum of one or two leads once their QRSTs are cancelled. It describes f-waves only if the rhythm is AF.",
    columns("""
    atrial_frequency_hz | Hz | dominant atrial frequency: the peak of the trimmed-mean short-time spectrum
    atrial_peak_share | share | the power within 0.5 Hz of that peak, of all from 3 to 10 Hz
    atrial_rms_mv | mV | RMS of the atrial signal from 3 to 10 Hz
    ventricular_rr_s | s | mean RR interval of the beats that were cancelled
    atrial_penultimate_2s_hz | Hz | peak frequency from 4 s to 2 s before the end
    atrial_last_2s_hz | Hz | peak frequency of the last 2 s
    atrial_last_second_hz | Hz | mean frequency of the last second, from 3 to 9 Hz, weighted by squared power
    """),
    _atrial,
    leads=2,
    settings={"cancellation": "templates", "band_hz": "3-10"},
    choices={"cancellation": tuple(CANCELLATIONS), "band_hz": tuple(BANDS_HZ)},
)

DOMINANT_BEAT = FeatureGroup(
    "dominant_beat",
    1,
    "The QRST of the most numerous class of beats, by which records of one patient are recognised.",
    columns("dominant_beat | mV | median beat at 256 Hz, from 0.13 s before the QRS to 0.33 s after; a row per lead"),
    _dominant_beat,
    width=len(DOMINANT_OFFSETS),
    leads=2,
)
