"""Heads: scikit-learn classifiers of features or of covariances."""
