"""The network's model of ageing: exposure, likelihood, level, attributes, condition and pooling."""
