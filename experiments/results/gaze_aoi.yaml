# The columns of the web-viewing summary of Yaneva et al. 2018.
# Give the file as both --data.path and --data.gaze.path.
repeats: 3
presets: [fusion_gcn, bandpower, default]
data:
  gaze:
    columns:
      subject: User ID
      label: Class
      stimulus: Media Name
      area: AOI Name
      total_time: Time Viewed (sec)
