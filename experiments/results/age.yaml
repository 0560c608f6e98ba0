# Age in months, in the infants' recordings or the table of spectra.
presets: [default, logcov, bandpower, gcnn, brainnetcnn]
repeats: 3
data:
  regression: true
  cohort: {label: age_months}
