"""Move labels without breaking up a subject."""

import numpy as np


def shuffled_labels(y: np.ndarray, subject: np.ndarray, count: int, seed: int = 0) -> np.ndarray:
    """`[count, recordings]`: the labels under the hypothesis that they mean nothing.

    Subjects with one label swap it among themselves. A subject with several labels has them
    shuffled among their own recordings. Where those are numbers, such as the ages at two visits,
    they tell much of the subject, and so also move as a whole to one who has as many.
    """
    rng, shuffled = np.random.default_rng(seed), np.tile(y, (count, 1))
    rows = [np.flatnonzero(subject == s) for s in np.unique(subject)]
    single = [own for own in rows if len(set(y[own])) == 1]
    several = [own for own in rows if len(set(y[own])) > 1]
    for own in several:
        shuffled[:, own] = rng.permuted(shuffled[:, own], axis=1)
    for size in sorted(set(map(len, several))) if y.dtype.kind == "f" else []:
        alike = np.array([own for own in several if len(own) == size])
        order = rng.permuted(np.tile(np.arange(len(alike)), (count, 1)), axis=1)
        shuffled[:, alike] = np.take_along_axis(shuffled[:, alike], order[..., None], axis=1)
    swapped = rng.permuted(shuffled[:, [own[0] for own in single]], axis=1)
    for i, own in enumerate(single):
        shuffled[:, own] = swapped[:, i, None]
    return shuffled
