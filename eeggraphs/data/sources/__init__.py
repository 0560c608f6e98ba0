"""Files, arrays, features and PyG graphs into samples; the simulated cohort."""
