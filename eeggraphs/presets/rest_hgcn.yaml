# Tang et al. 2024, reconstructed: a phase-locking graph beside a learned one.
model:
  class_path: eeggraphs.models.RestHGCN
data:
  preprocessing: {reference: as_recorded}
  features: [differential_entropy]
  graph: plv
  batch_size: 32
trainer:
  max_epochs: 25
optimizer:
  class_path: torch.optim.AdamW
  init_args: {lr: 0.003, weight_decay: 0.01}
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args: {gamma: 0.92}
