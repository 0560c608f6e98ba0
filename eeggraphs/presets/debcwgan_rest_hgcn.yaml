# Lalli and Senbagavalli 2024: Rest-HGCN with samples from a dual-encoder VAE-GAN.
preset: rest_hgcn
data:
  preprocessing: {window_seconds: 5}
  features:
    - {name: differential_entropy, segment_seconds: 1}
  augmenter: {name: debcwgan, max_epochs: 60}
