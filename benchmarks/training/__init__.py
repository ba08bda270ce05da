"""Making the weights of the networks in `rig.ecg`. This needs PyTorch and the real recordings."""
