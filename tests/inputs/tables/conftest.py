import pytest

from firmware_py.base.size import Size
from firmware_py.inputs.tables import load_table


@pytest.fixture(scope="session")
def load(tmp_path_factory):
    """Load a table, and perhaps a permutation, from their text."""
    folder = tmp_path_factory.mktemp("tables")

    def save(name, text):
        (folder / name).write_bytes(text.encode())
        return folder / name

    def load(
        text, *, size="8x8", permutation=None, patterns=None, pairs=False, seed=0, column=None
    ):
        return load_table(
            save("table", text),
            size=size and Size.parse(size),
            permutation=permutation and save("permutation", permutation),
            patterns=patterns,
            pairs=pairs,
            seed=seed,
            column=column,
        )

    return load
