"""An atom written out as a plain config, for `steadysweep expand`."""
