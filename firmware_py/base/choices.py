"""The names that a user chooses between. This imports nothing, so that `--help` is quick."""

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".npy")
SIGNALS = ("light", "inverted", "offset", "differences", "swapped")
LEAST_GAIN, MOST_GAIN = 0.01, 100
LARGEST_SEED = 2**32 - 1
SHORTEST_SECONDS, LONGEST_SECONDS = 1, 30 * 86_400
