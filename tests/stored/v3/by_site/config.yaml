folds: site
repeats: 1
seed: 0
threads: 1
tune: {}
tune_folds: 3
within_subject: false
calibrate: false
confounds: null
model:
  class_path: eeggraphs.baselines.Logistic
  init_args:
    C: 0.1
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
    by_trial: false
    dataset: null
    threshold: null
    crop: false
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
    reference: null
    trigger_mask: null
    trigger_consecutive: false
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
    amplitude_uv: null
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
    each_epoch: false
    label: null
    keep_rejected: false
    latency: 0.0
    baseline: null
  recenter: false
  unusable: stop
  leave_out: null
  regression: false
  align: null
  test_classes: null
  test_cohort: null
  test_reading: null
  test_trials: null
trainer: {}
optimizer: null
lr_scheduler: null
