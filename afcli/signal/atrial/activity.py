"""A strip's atrial signal, by the chosen way of cancelling the ventricles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from afcli.arrays import Floats, Mask
from afcli.signal.analysis import MIN_DURATION_S, Samples
from afcli.signal.atrial.combination import best_combination, equal_power
from afcli.signal.atrial.rls import RLS_FS, cancel_by_rls, most_atrial_lead
from afcli.signal.atrial.spectrum import Spectrum, short_spectrum, trimmed_spectrum
from afcli.signal.atrial.strip import LEADS_FS, PAPER_BAND, ClassifiedLeads, classified_strip, filtered_rows
from afcli.signal.atrial.templates import subtract_fitted_templates, subtract_templates
from afcli.signal.filters import Band

ATRIAL_BAND = Band(2.0, 20.0, high_order=4)  # baseline wander would leak into the spectrum of a short window
ATRIAL_FS = 64  # holds that band
GAP_MARGIN_S = 0.3  # holds what is left of a beat that a gap has cut


@dataclass(frozen=True)
class AtrialActivity:
    """`signals` has one or two rows, in mV at `ATRIAL_FS`, whose spectra add up. Ignore it where `missing`."""

    signals: Floats
    missing: Mask

    @cached_property
    def spectrum(self) -> Spectrum:
        return trimmed_spectrum(self.signals[:, ~self.missing], ATRIAL_FS)

    def spectrum_before_end(self, from_s: float, to_s: float) -> Spectrum | None:
        """The spectrum from `from_s` to `to_s` seconds before the end, unless some of that is missing."""
        stretch = slice(len(self.missing) - round(from_s * ATRIAL_FS), len(self.missing) - round(to_s * ATRIAL_FS))
        return None if self.missing[stretch].any() else short_spectrum(self.signals[:, stretch], ATRIAL_FS)


def atrial_spectrum(samples_mv: Floats, fs: float) -> Spectrum | None:
    """The spectrum of one recorded lead without its QRSTs. None if it is too short or has too few beats."""
    strip = classified_strip([Samples(samples_mv, fs)]) if len(samples_mv) >= MIN_DURATION_S * fs else None
    activity = atrial_activity(strip, "fitted-templates") if strip else None
    return activity.spectrum if activity else None


def atrial_activity(strip: ClassifiedLeads, cancellation: str) -> AtrialActivity | None:
    """Cancel the QRSTs by one of `CANCELLATIONS`. None if too little is left, or if RLS has no second lead."""
    if needs_two_leads(cancellation) and len(strip.leads) < 2:
        return None
    signals = CANCELLATIONS[cancellation](strip)
    missing = np.zeros(signals.shape[1], dtype=bool)
    for start_s, stop_s in strip.gaps_s:
        missing[max(round((start_s - GAP_MARGIN_S) * ATRIAL_FS), 0) : round((stop_s + GAP_MARGIN_S) * ATRIAL_FS)] = True
    return AtrialActivity(signals, missing) if np.count_nonzero(~missing) >= MIN_DURATION_S * ATRIAL_FS else None


def needs_two_leads(cancellation: str) -> bool:
    return cancellation in ("rls", "posterior-rls")


def _by_rls(strip: ClassifiedLeads, *, posterior: bool = False) -> Floats:
    leads = filtered_rows(strip.recorded, PAPER_BAND, RLS_FS)
    desired = most_atrial_lead(leads, RLS_FS)
    return _atrial_band(cancel_by_rls(leads[desired], leads[1 - desired], posterior=posterior)[None], RLS_FS)


def _by_templates(strip: ClassifiedLeads) -> Floats:
    residual = subtract_templates(strip.leads, LEADS_FS, strip.classes)
    return best_combination(_atrial_band(residual, LEADS_FS), ATRIAL_FS, strip.beats_s)


def _by_fitted_templates(strip: ClassifiedLeads) -> Floats:
    return equal_power(_atrial_band(subtract_fitted_templates(strip.leads, LEADS_FS, strip.classes), LEADS_FS))


def _atrial_band(residual: Floats, fs: float) -> Floats:
    return filtered_rows([Samples(row, fs) for row in residual], ATRIAL_BAND, ATRIAL_FS)


CANCELLATIONS: dict[str, Callable[[ClassifiedLeads], Floats]] = {
    "rls": _by_rls,
    "posterior-rls": partial(_by_rls, posterior=True),
    "templates": _by_templates,
    "fitted-templates": _by_fitted_templates,
}
