# The settings that Xu and Yang state: one sample of 50 s for each child.
preset: som
folds: loso
data:
  preprocessing: {l_freq: 1, h_freq: 45, ica: true, window_seconds: 50, max_windows: 1}
