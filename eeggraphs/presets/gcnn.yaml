# Tigga et al. 2024: Chebyshev convolutions with graph pooling.
model:
  class_path: eeggraphs.models.GCNN
  init_args: {hidden_channels: 64, scaling: feature}
data:
  preprocessing: {reference: as_recorded}
  features:
    - ar
    - {name: band_power, bands: [delta, theta, alpha, beta]}
  graph: pearson
trainer:
  max_epochs: 60
optimizer:
  class_path: torch.optim.AdamW
  init_args: {lr: 0.008, weight_decay: 0.01}
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args: {gamma: 0.96}
