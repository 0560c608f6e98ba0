# Xu and Yang: a labelled self-organising map on nonlinear features.
model:
  class_path: eeggraphs.models.SOM
data:
  features: [nonlinear]
  graph: null
