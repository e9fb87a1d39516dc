"""The names that a user chooses between. This imports nothing, so that `--help` is quick."""

PATTERN_SETS = ("variable", "permuted", "zigzag", "raster")
HADAMARD_SETS = ("variable", "permuted", "zigzag")
LARGEST_SEED = 2**32 - 1
SHORTEST_SECONDS, LONGEST_SECONDS = 1, 30 * 86_400
