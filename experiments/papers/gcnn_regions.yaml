# Tigga et al. 2024, Table 6: the GCNN on each of twelve regions.
# A region in which the cohort has no electrode is reported as failed.
presets: [gcnn]
grid:
  data.region: [Fp, AF, F, FT, FC, T, C, TP, CP, P, PO, O]
