"""From patterns and raw readings to the measurements that a solver takes."""
