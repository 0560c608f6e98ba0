"""Say in a few lines what preprocessing changed or left out."""

from collections.abc import Callable
from typing import Any

from eeggraphs.errors import listing

_DRIFTS_FROM = 0.05  # The share of the electrodes; see experiments/other_electrodes.py.


def reasons(by_electrode: dict[str, str]) -> str:
    """Electrodes, each with its reason in brackets."""
    return ", ".join(f"{name} ({reason})" for name, reason in by_electrode.items())


def drift_notes(reports: dict[str, dict[str, Any]], electrodes: int) -> list[str]:
    """A warning, if so many electrodes are interpolated that a trained model's decisions change."""
    counts = [len(report["interpolated"]) for report in reports.values()]
    if not (affected := sum(count >= _DRIFTS_FROM * electrodes for count in counts)):
        return []
    return [
        f"In {affected} of the recordings, up to {max(counts)} of the model's {electrodes} "
        "electrodes are interpolated. One in 20 already changes decisions, and from one in 10 they "
        "cannot be trusted. Train a model on the electrodes that are there, or use --preset "
        "montage_gnn."
    ]


def report_notes(reports: dict[str, dict[str, Any]]) -> list[str]:
    """One note for each kind of change, from the `Windows.report` of each named recording."""
    notes = []
    details: dict[str, tuple[str, Callable[[Any], str]]] = {
        "interpolated": ("Interpolated electrodes", reasons),
        "dropped": ("Dropped bad electrodes", reasons),
        "kept_bad": ("Kept bad electrodes", reasons),
        "reference": ("Took the flat or absent reference for zeros", str),
        "unused_seconds": ("Left out bad, short or unwanted spans", "{:.3g} s".format),
        "ica_removed": ("Removed ICA components", str),
    }
    for key, (what, describe) in details.items():
        if hits := [f"{name}: {describe(r[key])}" for name, r in reports.items() if r.get(key)]:
            notes.append(f"{what} in {len(hits)} of the recordings ({listing(hits, 3)}).")
    if hits := [f"{k}: {name}" for k, r in reports.items() if (name := r["possible_reference"])]:
        notes.append(
            f"One flat or absent electrode is taken for a bad one ({listing(hits, 3)}). If the "
            "recording was made against it, its zeros are right: name it with "
            "--data.reading.reference."
        )
    if hits := [
        f"{k} by {r['unit_factor']:g}" for k, r in reports.items() if r["unit_factor"] != 1
    ]:
        notes.append(
            f"Amplitudes impossible for EEG, so the unit was corrected: {listing(hits, 3)}."
        )
    if rejected := sum(report["rejected"] for report in reports.values()):
        worst = max(reports, key=lambda name: reports[name]["rejected_share"])
        notes.append(
            f"Rejected {rejected} bad windows, at most "
            f"{reports[worst]['rejected_share']:.0%} of a recording ({worst})."
        )
    return notes
