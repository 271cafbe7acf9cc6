"""Every speed target, beside its peer."""
