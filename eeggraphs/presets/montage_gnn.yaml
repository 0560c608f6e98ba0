# Ours, for any electrodes: it weighs each edge of the log cross-spectrum by its two places.
model:
  class_path: eeggraphs.models.MontageGNN
data:
  preprocessing: {channels: own}
  features:
    - name: band_power
      bands: &bands [1-2, 2-4, 4-6, 6-8, 8-10, 10-13, 13-16, 16-20, 20-25, 25-30, 30-37, 37-45]
  graph:
    - {name: instantaneous, bands: *bands}
    - {name: lagged, bands: *bands}
trainer:
  max_epochs: 3
optimizer:
  class_path: torch.optim.AdamW
  init_args: {lr: 0.01, weight_decay: 0.1}
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args: {gamma: 0.7}
