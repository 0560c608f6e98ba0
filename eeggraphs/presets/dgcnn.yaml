# Song et al. 2018: a Chebyshev layer on a freely learned graph.
model:
  class_path: eeggraphs.models.DGCNN
data:
  features: [differential_entropy]
  graph: {name: learned, form: free}
trainer:
  max_epochs: 40
optimizer:
  class_path: torch.optim.AdamW
  init_args: {lr: 0.002, weight_decay: 0.01}
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args: {gamma: 0.95}
