"""A run's data as tables, for `nearfar.load`."""
