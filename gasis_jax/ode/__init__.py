"""The deterministic models, and the one front through which they are all solved."""
