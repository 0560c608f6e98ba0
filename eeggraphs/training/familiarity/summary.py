"""What a model keeps of its training data, and how far other recordings lie from that."""

from dataclasses import asdict, dataclass, fields
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from eeggraphs.data import Samples, Signature
from eeggraphs.preprocess.windows import spread
from eeggraphs.training.familiarity.any_nodes import profile_for
from eeggraphs.training.familiarity.cause import main_cause
from eeggraphs.training.familiarity.clusters import find_kinds
from eeggraphs.training.familiarity.group import Group
from eeggraphs.training.familiarity.kind import Kind, measure_kind
from eeggraphs.training.familiarity.z_scores import LIMIT, Recordings, sizes

FEWEST_SUBJECTS = 3
_MOST_RECORDINGS = 500  # At a time, which bounds the memory.


class _EachDistance(NamedTuple):
    recording: np.ndarray
    distance: np.ndarray
    cause: str


class Distances(_EachDistance):
    """How unlike the training data some recordings or trials are. It unpacks into the first three.

    Attributes:
        recording: Each one's index, as in `Samples.recording`.
        distance: Its distance, in units of the threshold: above 1 it is unfamiliar.
        cause: What differs most in the unfamiliar ones, or else in an unfamiliar group; or empty.
        group: The distance of their mean, likewise. It is 0 for fewer than 8 subjects.
    """

    group: float = 0.0


@dataclass(frozen=True, repr=False)
class Summary:
    """The mean and spread of each kind of training recording. It holds no recording.

    A recording's distance from a kind is the root mean square of its z-scores: of the node values
    or of the couplings, whichever is larger. Together, the many couplings would drown the powers.
    The nearest kind counts.

    Attributes:
        moments: As in `Kind`, for the largest. So are `threshold`, `window_noise`, `subjects` and
            `class_distance`.
        with_graph: Whether the samples' graphs count.
        windows: The harmonic mean of a recording's windows.
        other_kinds: The smaller kinds, if the training recordings fall into several.
    """

    moments: str
    threshold: float
    with_graph: bool
    windows: float
    window_noise: list[float]
    subjects: int = 0
    class_distance: float = 0.0
    other_kinds: tuple[Kind, ...] = ()

    @classmethod
    def of(cls, train: Samples, with_graph: bool = True) -> "Summary | None":
        """That of these samples; `None` if they are of too few subjects, or are all alike."""
        train, stack = _some_recordings(train.originals()), train.stored_adj
        if len(np.unique(train.independent)) < FEWEST_SUBJECTS:
            return None
        profile = profile_for(
            train.signature, train.signature, with_graph and stack is not None and len(stack) > 1
        )
        train = _some_windows(train, profile.most_windows)
        values, first = train.means_of(profile)
        recordings = Recordings(values, train.independent[first], profile.node_count)
        kinds = [
            measure_kind(found, recordings, train, first, profile)
            for found in find_kinds(recordings)
        ]
        if not kinds:
            return None
        counts = np.unique(train.recording, return_counts=True)[1]
        return cls(
            **asdict(kinds[0]),
            with_graph=profile.with_graph,
            windows=float(stats.hmean(counts)),
            other_kinds=tuple(kinds[1:]),
        )

    @property
    def kinds(self) -> list[Kind]:
        """All of them, the largest first."""
        largest = Kind(**{field.name: getattr(self, field.name) for field in fields(Kind)})
        return [largest, *self.other_kinds]

    def spec(self) -> dict[str, Any]:
        """Plain values. Release 0.2.0 reads `summary`, and takes no further keys inside it."""
        summary = asdict(self)
        further = {key: summary.pop(key) for key in ("subjects", "class_distance", "other_kinds")}
        return {"summary": summary, "summary_kinds": further}

    @classmethod
    def from_spec(cls, spec: dict[str, Any]) -> "Summary | None":
        """The inverse of `spec`; `None` if the values have no summary."""
        if not spec.get("summary"):
            return None
        values = spec["summary"] | spec.get("summary_kinds", {})
        values["other_kinds"] = tuple(Kind(**kind) for kind in values.get("other_kinds", ()))
        return cls(**values)

    def distances(self, samples: Samples, signature: Signature) -> Distances:
        """Those of the samples' recordings, for the model with this signature."""
        profile = profile_for(signature, samples.signature, self.with_graph)
        samples = _some_windows(samples, profile.most_windows)
        recordings, first, counts = np.unique(
            samples.recording, return_index=True, return_counts=True
        )
        shortness = (1 / counts - 1 / self.windows).clip(0)
        group = Group(samples.subject[first], self.kinds)
        distances, differences = np.zeros(len(recordings)), list[np.ndarray]()
        for start in range(0, len(recordings), _MOST_RECORDINGS):
            rows = slice(start, start + _MOST_RECORDINGS)
            values, _ = samples.take(np.isin(samples.recording, recordings[rows])).means_of(profile)
            distances[rows], kind, z = self._nearest(values, shortness[rows], profile.node_count)
            group.add(rows, kind, z / distances[rows, None].clip(1))  # So no wild one decides.
            differences += list(
                z[distances[rows] > 1][: _MOST_RECORDINGS - len(differences)].copy()
            )
        group_distance = group.distance(profile.node_count)
        if not differences and group_distance > 1:
            differences = [group.mean / group.error]
        cause = main_cause(profile, np.array(differences)) if differences else ""
        found = Distances(recordings, distances, cause)
        found.group = group_distance
        return found

    def _nearest(
        self, values: np.ndarray, shortness: np.ndarray, node_count: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each recording's distance from its nearest kind, that kind's place, and the z-scores."""
        distances, places = np.full(len(values), np.inf), np.zeros(len(values), dtype=int)
        nearest_z = np.full_like(values, np.nan)
        for place, kind in enumerate(self.kinds):
            z = kind.z_scores(values)
            limits = kind.threshold * np.sqrt(1 + np.outer(shortness, kind.window_noise))
            found = (sizes(z, node_count) / limits).max(axis=1)
            found[np.isnan(z).all(axis=1)] = LIMIT
            nearer = found < distances
            distances[nearer], places[nearer], nearest_z[nearer] = found[nearer], place, z[nearer]
        return distances, places, nearest_z


def _some_windows(samples: Samples, most: int | None) -> Samples:
    if most is None:
        return samples
    return samples.take(np.sort(spread(samples.recording, most)))


def _some_recordings(samples: Samples) -> Samples:
    recordings = np.unique(samples.recording)
    if len(recordings) <= _MOST_RECORDINGS:
        return samples
    chosen = np.random.default_rng(0).choice(recordings, _MOST_RECORDINGS, replace=False)
    return samples.take(np.isin(samples.recording, chosen))
