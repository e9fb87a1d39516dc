"""Quality measures and experiments on known images."""
