# A small AlexNet on linear-frequency cepstral coefficients.
model:
  class_path: eeggraphs.baselines.AlexNetLFCC
data:
  features: [lfcc]
  graph: null
trainer:
  max_epochs: 20
optimizer:
  class_path: torch.optim.AdamW
  init_args: {lr: 0.001, weight_decay: 0.01}
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args: {gamma: 0.92}
