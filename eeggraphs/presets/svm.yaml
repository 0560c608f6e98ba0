# A linear SVM on differential entropy.
model:
  class_path: eeggraphs.baselines.LinearSVM
  init_args: {C: 0.1}
data:
  features: [differential_entropy]
  graph: null
