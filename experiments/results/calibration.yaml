# The default preset's probabilities, without and with calibration.
pipelines:
  plain: {calibrate: false}
  calibrated: {calibrate: true}
