"""The likelihood of windows of data: baselines, noise models and their kernels."""
