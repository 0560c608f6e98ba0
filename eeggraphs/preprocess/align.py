"""Choose one set of electrodes for recordings whose montages differ."""

from collections import Counter
from functools import reduce
from statistics import median

from eeggraphs.electrodes import Montage
from eeggraphs.electrodes.bipolar import BIPOLAR
from eeggraphs.errors import InputError, listing
from eeggraphs.preprocess.own_electrodes import montage_notes


def misfits(montages: dict[str, Montage]) -> dict[str, str]:
    """Why each recording does not go with the commonest montage, of those that do not."""
    commonest = Counter((own.system, own.ch_names) for own in montages.values()).most_common(1)
    system, names = commonest[0][0]
    found = {}
    for name, own in montages.items():
        if own.system != system:
            found[name] = f"its montage is {own.system}, and that of most recordings is {system}."
        elif (shared := len(set(names) & set(own.ch_names))) < len(names) / 2:
            found[name] = f"it has only {shared} of the {len(names)} electrodes that most have."
    return found


def align(montages: dict[str, Montage], how: str) -> tuple[Montage, list[str]]:
    """The cohort's electrodes, from each recording's, and a note on those that are left out.

    Args:
        montages: The electrodes of each recording, by its name.
        how: `common` keeps those that all have, and `interpolate` those that half have.
            `own` keeps every one.
    """
    systems = {montage.system: name for name, montage in montages.items()}
    if len(systems) > 1 and BIPOLAR in systems:
        other = next(name for system, name in systems.items() if system != BIPOLAR)
        raise InputError(
            f"{systems[BIPOLAR]} has a bipolar montage, and {other} has not. Use recordings of one "
            "kind."
        )
    if len(systems) > 1:
        examples = listing(f"{name}: {system}" for system, name in systems.items())
        raise InputError(
            f"The recordings come from different nets ({examples}). "
            "Map them to 10-10 with --data.reading.map_to_10_10 true."
        )
    counts = Counter(name for montage in montages.values() for name in montage.ch_names)
    need = {"common": len(montages), "interpolate": len(montages) / 2, "own": 1}[how]
    distinct = {montage.ch_names: montage for montage in montages.values()}
    everything = reduce(Montage.union, distinct.values()).ordered()
    kept = [name for name in everything.ch_names if counts[name] >= need]
    dropped = [name for name in everything.ch_names if counts[name] < need]
    usual = median(map(len, montages.values()))
    poorest = min(montages, key=lambda name: len(montages[name]))
    if len(kept) < usual / 2:
        raise InputError(
            f"Only {len(kept)} electrodes ({listing(kept) or 'none'}) are shared, where most "
            f"recordings have {usual:.0f}; {poorest} has the fewest, {len(montages[poorest])}. "
            "Set --data.preprocessing.channels interpolate, use --preset montage_gnn, or leave "
            "such recordings out."
        )
    if not dropped:
        return everything, montage_notes(montages) if how == "own" else []
    hint = " --data.preprocessing.channels interpolate keeps more." if how == "common" else ""
    share = "all" if how == "common" else "half of the"
    note = f"Using the {len(kept)} electrodes that {share} recordings have, without"
    return everything.pick(kept), [f"{note} {listing(dropped, 24)}.{hint}"]
