# Logistic regression on log band power.
model:
  class_path: eeggraphs.baselines.Logistic
  init_args: {C: 0.1}
data:
  features: [band_power]
  graph: null
