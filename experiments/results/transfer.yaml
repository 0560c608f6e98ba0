# From one cohort to another: as they are, re-centred, and aligned by subject.
pipelines:
  plain: {}
  recentred: {data.recenter: true}
  aligned: {data.align: subject}
