"""From a recording to clean windows. Every step sees one recording and no label."""

from eeggraphs.preprocess.pipeline import Windows, preprocess
from eeggraphs.preprocess.settings import Preprocessing

__all__ = ["Preprocessing", "Windows", "preprocess"]
