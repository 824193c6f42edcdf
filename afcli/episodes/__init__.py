"""Build the bundled episode detector: `pretraining` makes the networks that read beats, and `training` the model."""
