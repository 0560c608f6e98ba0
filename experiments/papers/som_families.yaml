# Xu and Yang, Table I: the map on each feature family, leaving one subject out.
preset: som
folds: loso
pipelines:
  time: {data.features: [time]}
  frequency: {data.features: [frequency]}
  wavelet: {data.features: [wavelet]}
  nonlinear: {data.features: [nonlinear]}
