# Common spatial patterns, local binary patterns and the 12 nearest neighbours.
model:
  class_path: eeggraphs.baselines.CSPLBPKNN
data:
  features: [signal]
  graph: null
