# Hu et al. 2024, Table II: RAGNN against five deep baselines.
presets: [ragnn, shallow_convnet, eegnet, tsception, stgcn, cgru_mdgn]
