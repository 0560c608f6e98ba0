# Every graph under one model. `identity` and `random` join by themselves.
presets: [dgcnn]
graphs: [pearson, covariance, plv, wpli, coherence, gaussian, distance, knn, shortest, learned, complete]
