"""Whether it is still the same study: fingerprints, accepted changes and versions."""
