"""What the methods share: their protocol, configs, model files, graphs and PyTorch support."""
