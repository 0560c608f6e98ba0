folds: 2
repeats: 1
seed: 0
threads: 1
tune: {}
tune_folds: 3
within_subject: false
model:
  class_path: eeggraphs.baselines.TorchAdapter
  init_args:
    module:
      class_path: tests.custom.Tiny
      init_args: {}
    class_weights: balanced
    scaling: null
    keep_best: false
    pretrained: null
    read_edges: false
    learn_graph: false
data:
  path: cohort.csv
  test_path: null
  cohort:
    subject: null
    label: null
    label_pattern: null
    subject_pattern: null
    classes: null
    task: null
    session: null
    covariates: []
    features: []
    encoding: null
    decimal: null
  reading:
    sfreq: null
    ch_names: null
    unit: null
    channels_first: null
    variable: null
    rename: {}
    exclude: []
    montage: null
    map_to_10_10: true
    axes: null
    columns: null
  preprocessing:
    condition: null
    condition_end: null
    tmin: null
    tmax: null
    sfreq: 128.0
    l_freq: 1.0
    h_freq: 45.0
    line_freqs:
    - 50.0
    - 60.0
    channels: common
    bad_channels: interpolate
    max_interpolated: 0.34
    reference: average
    ica: false
    window_seconds: 4.0
    overlap: 0.0
    reject_ratio: 5.0
    reject_uv: null
    max_windows: null
    normalize: none
    keep_spans: []
  features:
  - class_path: eeggraphs.features.BandPower
    init_args:
      bands:
      - delta
      - theta
      - alpha
      - beta
      - gamma
      log: true
      relative: false
  graph: null
  region: null
  electrodes: null
  layout: electrodes
  gaze:
    path: null
    areas: null
    columns:
      subject: subject
      label: label
      stimulus: stimulus
      area: area
      total_time: total_time
      share: share
      first_time: first_time
      count: count
      onset: onset
      duration: duration
      x: x
      y: y
    measures: null
    time_unit: ms
    min_fixation_ms: 60.0
  augmenter: null
  positive: null
  stratify: null
  val_share: null
  test_share: 0.2
  split_seed: 0
  train_share: null
  batch_size: 64
  num_workers: 0
  cache: null
  trials:
    events: null
    tmin: null
    tmax: null
  recenter: false
  unusable: stop
  leave_out: null
trainer:
  max_epochs: 2
optimizer:
  class_path: torch.optim.AdamW
  init_args:
    lr: 0.002
    betas:
    - 0.9
    - 0.999
    eps: 1.0e-08
    weight_decay: 0.01
    amsgrad: false
    maximize: false
    foreach: null
    capturable: false
    differentiable: false
    fused: null
lr_scheduler:
  class_path: torch.optim.lr_scheduler.ExponentialLR
  init_args:
    gamma: 0.95
    last_epoch: -1
