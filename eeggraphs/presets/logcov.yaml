# The classical pipeline: logistic regression on band-wise log-covariances.
model:
  class_path: eeggraphs.baselines.Logistic
  init_args: {C: 0.01}
data:
  features: [log_covariance]
  graph: null
