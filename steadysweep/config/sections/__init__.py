"""The sections of a config, each read from YAML nodes into its frozen record."""
