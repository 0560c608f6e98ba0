# Zhang et al. 2021, Table 2: both modalities against each alone. It needs --data.gaze.path.
presets: [fusion_gcn]
grid:
  model.modalities: [both, eeg, gaze]
