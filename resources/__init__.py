"""Icon, example scenarios, presets and help."""
