"""The rate that a text file states above its table, in its clock's header, or in a column."""

import re

from pandas.api.types import is_numeric_dtype

from eeggraphs.io import remarks
from eeggraphs.io.events.clock import CLOCK, LOWEST_RATE
from eeggraphs.io.formats.sample_text import SampleText

RATE_NAME = (
    r"(?:samp(?:le|ling)?[ _]?(?:rate|freq(?:uency)?)|srate|sfreq|fs(?:amp(?:le)?)?)(?:_?hz)?"
)
_STATED = re.compile(
    rf"(?P<whose>[a-z]*)[ _]?(?<![a-z]){RATE_NAME}(?: ?[(\[]Hz[)\]])?[\"=:,; \t]+"
    r"(?P<number>\d{1,2},\d{3}(?= ?Hz)|\d+\.?\d*) ?(?P<kilo>kHz)?",
    re.IGNORECASE,
)
_OTHER_SENSORS = re.compile(r"acc\w*|gyro\w*|motion|imu|ppg|ecg|emg|aux|audio|video|original", re.I)


def stated_rate(text: SampleText) -> float | None:
    """The EEG's rate in Hz, if the file gives one."""
    for column, cells in text.frame.items():
        if (clock := CLOCK.fullmatch(str(column))) and clock["rate"]:
            return float(clock["rate"])
        is_rate = re.fullmatch(RATE_NAME, str(column), re.I) and is_numeric_dtype(cells)
        if is_rate and cells.nunique() == 1:
            return float(cells.max())
    found = [m for m in _STATED.finditer(text.preamble) if not _OTHER_SENSORS.fullmatch(m["whose"])]
    found = [match for match in found if match["whose"].upper() == "EEG"] or found
    rates = {float(m["number"].replace(",", "")) * (1000 if m["kilo"] else 1) for m in found}
    if len(rates) == 1 and min(rates) >= LOWEST_RATE:
        return rates.pop()
    if found:
        remarks.note(f"Its header does not make the rate plain ('{found[0][0]}'), and is not used.")
    return None
