"""From readings that each show one pattern, as tables and waiting captures have, to values."""
