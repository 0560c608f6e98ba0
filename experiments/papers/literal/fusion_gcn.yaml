# The settings that Zhang et al. 2021 state. The cohort needs ear or mastoid electrodes.
preset: fusion_gcn
folds: holdout
data:
  electrodes: [F3, F4, T3, C3, C4, T4, O1, O2]
  preprocessing: {sfreq: 256, l_freq: 0.5, h_freq: 45, reference: mastoids, ica: true}
