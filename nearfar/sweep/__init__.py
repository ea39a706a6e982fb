"""One scenario over many settings and seeds: `nearfar sweep`."""
