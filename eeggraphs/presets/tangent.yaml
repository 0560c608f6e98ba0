# Logistic regression in the Riemannian tangent space of each band.
model:
  class_path: eeggraphs.baselines.Tangent
data:
  features: [band_covariance]
  graph: null
