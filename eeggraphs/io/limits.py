"""Limits far above real use, so that a damaged header is refused before it takes any memory."""

from eeggraphs.errors import InputError

MAX_CHANNELS = 1024
MAX_SAMPLES = 200_000_000
MAX_VALUES = 2_000_000_000
MAX_TABLE_ROWS = 1_000_000
MAX_TABLE_COLUMNS = 100_000
MAX_TEXT_BYTES = 1 << 30


def check_size(channels: int, samples: int) -> None:
    """Refuse a recording that claims more than the limits."""
    if channels > MAX_CHANNELS or samples > MAX_SAMPLES or channels * samples > MAX_VALUES:
        raise InputError(
            f"it claims {channels:,} channels of {samples:,} samples, and the limits are "
            f"{MAX_CHANNELS:,} channels, {MAX_SAMPLES:,} samples and {MAX_VALUES:,} values. "
            "If the header is right, split the recording; if not, export it again."
        )


def truncated(have: int, need: int, what: str = "the file") -> InputError:
    """The error for a file that is shorter than its header says."""
    return InputError(
        f"{what} is truncated: it has {have:,} bytes where the header calls for {need:,}. "
        "Copy or download it again."
    )
