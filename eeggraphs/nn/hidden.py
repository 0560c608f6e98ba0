"""The hidden layer that several networks put before their head."""

from torch import nn


def hidden_layer(in_channels: int, out_channels: int, dropout: float) -> nn.Sequential:
    """A linear layer and a ReLU, with dropout before and after them."""
    return nn.Sequential(
        nn.Dropout(dropout), nn.Linear(in_channels, out_channels), nn.ReLU(), nn.Dropout(dropout)
    )
