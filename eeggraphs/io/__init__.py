"""Cohorts, tables and recordings as people have them."""

from eeggraphs.io.cohort import Cohort, CohortOptions
from eeggraphs.io.gaze import Gaze, GazeColumns
from eeggraphs.io.readers import read_raw
from eeggraphs.io.reading import Reading
from eeggraphs.io.recording import Recording, read_recording
from eeggraphs.io.sources import read_cohort

__all__ = [
    "Cohort",
    "CohortOptions",
    "Gaze",
    "GazeColumns",
    "Reading",
    "Recording",
    "read_cohort",
    "read_raw",
    "read_recording",
]
