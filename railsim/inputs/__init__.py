"""Settings, units and profile files, read and checked."""
