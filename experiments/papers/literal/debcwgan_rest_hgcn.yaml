# The settings that Lalli and Senbagavalli 2024 state.
preset: debcwgan_rest_hgcn
folds: holdout
data:
  preprocessing: {h_freq: 51, overlap: 0.8}
  features:
    - {name: differential_entropy, segment_seconds: 1, bands: [1-4, 4-8, 8-14, 14-31, 31-51]}
  augmenter: {name: debcwgan, extra: 1000, max_epochs: 120, batch_size: 32}
  batch_size: 32
trainer: {max_epochs: 120}
optimizer:
  class_path: torch.optim.Adam
  init_args: {lr: 0.001, weight_decay: 0}
lr_scheduler: null
