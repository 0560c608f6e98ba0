"""Keep the libraries' chatter off the terminal."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from lightning.fabric.utilities.warnings import PossibleUserWarning

_LOGGERS = ("lightning.pytorch", "lightning.fabric", "torch.onnx", "onnxscript")
_EXPECTED = (
    ".*LeafSpec.*",
    ".*You have overridden `transfer_batch_to_device`.*",
    ".*The dirpath has changed.*",
    ".*`tensorboardX` has been removed.*",
    ".*configure_optimizers` returned `None`.*",
    ".*Total length of .* across ranks is zero.*",
)


@contextmanager
def quiet() -> Iterator[None]:
    """Hide Lightning's notices and tips, and the warnings that our own use of it sets off."""
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PossibleUserWarning)
        warnings.simplefilter("ignore", DeprecationWarning)
        for message in _EXPECTED:
            warnings.filterwarnings("ignore", message)
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        try:
            yield
        finally:
            for logger, level in zip(loggers, levels, strict=True):
                logger.setLevel(level)
