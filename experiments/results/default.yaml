# The default preset against the classical pipelines, and without each of its parts.
repeats: 3
presets: [default, logcov, tangent]
pipelines:
  identity graph: {data.graph: identity}
  random graph: {data.graph: random}
  no graph branch: {model.graph_weight: 0, trainer.max_epochs: 0}
