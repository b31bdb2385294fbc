"""Training the learned models. The networks and the fitting need PyTorch; no stage imports this package."""
