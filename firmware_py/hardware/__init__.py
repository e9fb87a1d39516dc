"""Bus and clock interfaces, and the sensor and panel drivers."""
