"""A recording that is held in memory, and has no file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace

import mne
import numpy as np

from eeggraphs.cache.keys import digest
from eeggraphs.errors import InputError
from eeggraphs.io.events.annotations import events_of
from eeggraphs.io.formats.arrays import join_epochs
from eeggraphs.io.reading import Reading
from eeggraphs.io.recordings.channel_names import apply_names
from eeggraphs.io.recordings.recording import Recording
from eeggraphs.io.remarks import Remarks, collecting
from eeggraphs.io.values import array_digest


@dataclass(frozen=True, eq=False, repr=False)
class HeldRecording:
    """A copy of a `Raw` or of some trials, which later changes to the original do not reach.

    Attributes:
        name: What messages call it.
        digest: Of all that its windows depend on. It stands where a file's would, in the cache.
        info: Its channels and rate.
        signal: The `Raw`, or each trial's `[channels, times]`; `None` in a worker.
        volts: The trials' unit, in volts.
        trial_samples: The length of each trial; empty for a `Raw`.
        remarks: Those of the reader, if it came from a part of a file.
        origin: A name for the array, object or file that it is a part of, and shares a unit with.
        session: For one trial, a name that it shares with the trials that were recorded with it.
            They are preprocessed together, as those of a file are.
    """

    name: str
    digest: str
    info: mne.Info
    signal: mne.io.BaseRaw | Sequence[np.ndarray] | None
    volts: float = 1.0
    trial_samples: tuple[int, ...] = ()
    remarks: Remarks = field(default_factory=Remarks)
    origin: str | None = None
    session: str | None = None

    @classmethod
    def of_raw(
        cls, name: str, raw: mne.io.BaseRaw, remarks: Remarks | None = None
    ) -> "HeldRecording":
        """Hold a continuous recording, with its annotations."""
        content = array_digest(raw.get_data(verbose="error"))
        said = asdict(remarks or Remarks())
        # Stored runs and models know a recording by this digest, so newer fields stay out of it.
        del said["reference"]
        with collecting():
            events = [own if any(own[6:]) else own[:6] for own in events_of(raw)]
        key = digest(facts_of(raw.info), content, events, said)
        return cls(name, key, raw.info.copy(), raw.copy(), remarks=remarks or Remarks())

    @classmethod
    def of_trials(
        cls, name: str, trials: Sequence[np.ndarray], info: mne.Info, volts: float
    ) -> "HeldRecording":
        """Hold trials. Each is filtered alone, and no window spans two."""
        key = digest(facts_of(info), volts, array_digest(*trials))
        lengths = tuple(trial.shape[-1] for trial in trials)
        return cls(name, key, info, [trial.copy() for trial in trials], volts, lengths)

    @classmethod
    def joined(cls, name: str, parts: Sequence["HeldRecording"]) -> "HeldRecording":
        """Trials of one array or object as one recording, without another copy of them."""
        signal = None if parts[0].signal is None else [t for own in parts for t in own.signal or ()]
        lengths = tuple(length for own in parts for length in own.trial_samples)
        key = digest([own.digest for own in parts])
        return replace(parts[0], name=name, digest=key, signal=signal, trial_samples=lengths)

    def renamed(self, prefix: str) -> "HeldRecording":
        """With names that no recording of another cohort has."""
        origin, session = (own and prefix + own for own in (self.origin, self.session))
        return replace(self, name=prefix + self.name, origin=origin, session=session)

    def open(self, reading: Reading) -> Recording:
        """What `read_recording` gives for a file."""
        if self.signal is None:
            raise InputError(
                f"{self.name}: its windows have gone from the cache, or this machine does not "
                "share it. Run it again."
            )
        raw = self.signal
        if not isinstance(raw, mne.io.BaseRaw):
            with mne.use_log_level("error"):
                raw = join_epochs([trial.astype(float) * self.volts for trial in raw], self.info)
        with collecting(self.remarks) as found, mne.use_log_level("error"):
            if reading.ch_names is not None:
                apply_names(raw := raw.copy(), reading)
        return replace(Recording.from_raw(raw, reading, self.name), remarks=found)

    def without_signal(self) -> "HeldRecording":
        """Enough to find its windows in the cache, and cheap to send to a worker."""
        return replace(self, signal=None)


def facts_of(info: mne.Info) -> list[object]:
    """What the windows of a signal depend on, of its `Info`."""
    return [info["ch_names"], info.get_channel_types(), info["sfreq"], list(info["bads"])]
