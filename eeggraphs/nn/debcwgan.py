"""The networks of DEBCWGAN (Lalli and Senbagavalli 2024). A sample is `[nodes, steps * bands]`."""

import torch
from torch import Tensor, nn

GRID = 16
_SLOPE = 0.2


class DualEncoder(nn.Module):
    """One encoder reads a sample as a sequence, and the other as scalp images.

    Args:
        projection: `[GRID * GRID, nodes]`, from the electrodes' values to an image's pixels.
        steps: The time steps of a sample.
        bands: The bands of each step.
        latent_channels: The size of each encoder's latent vector.
        hidden_channels: The width of the sequence encoder.

    Shapes:
        `x` -> the mean and log variance of both latents, each `[batch, 2 * latent_channels]`
    """

    projection: Tensor

    def __init__(
        self, projection: Tensor, steps: int, bands: int, latent_channels: int, hidden_channels: int
    ) -> None:
        super().__init__()
        self.steps = steps
        self.register_buffer("projection", projection)
        self.temporal = nn.Sequential(
            nn.Conv1d(projection.shape[1] * bands, hidden_channels // 2, 3, padding=1),
            nn.LeakyReLU(_SLOPE),
            nn.Flatten(),
            nn.Linear(hidden_channels // 2 * steps, 2 * latent_channels),
        )
        self.spatial = nn.Sequential(
            nn.Conv2d(steps * bands, 16, 4, stride=2, padding=1),
            nn.LeakyReLU(_SLOPE),
            nn.Conv2d(16, 32, 4, stride=2, padding=1),
            nn.LeakyReLU(_SLOPE),
            nn.Flatten(),
            nn.Linear(32 * (GRID // 4) ** 2, 2 * latent_channels),
        )

    def forward(self, x: Tensor) -> tuple[Tensor, Tensor]:
        sequence = x.unflatten(-1, (self.steps, -1)).mT.flatten(1, 2)
        images = (x.mT @ self.projection.T).unflatten(-1, (GRID, GRID))
        both = [
            self.temporal(sequence).unflatten(1, (2, -1)),
            self.spatial(images).unflatten(1, (2, -1)),
        ]
        mean, log_variance = torch.cat(both, dim=-1).unbind(dim=1)
        return mean, log_variance.clamp(-12, 6)


class Conditional(nn.Module):
    """Two hidden layers on a flattened input and its class: the decoder, and the critic.

    Shapes:
        `x [batch, ...]`, `y [batch]` -> `[batch, out_channels]`, and the last hidden layer
    """

    def __init__(
        self, in_channels: int, out_channels: int, num_classes: int, hidden_channels: int
    ) -> None:
        super().__init__()
        self.first = nn.Linear(in_channels, hidden_channels)
        self.label = nn.Linear(num_classes, hidden_channels, bias=False)
        self.hidden = nn.Sequential(
            nn.LeakyReLU(_SLOPE), nn.Linear(hidden_channels, hidden_channels), nn.LeakyReLU(_SLOPE)
        )
        self.head = nn.Linear(hidden_channels, out_channels)

    def forward(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        hidden = self.hidden(self.first(x.flatten(1)) + self.label.weight.T[y])
        return self.head(hidden), hidden
