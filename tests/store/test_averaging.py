import numpy as np
import pytest

from firmware_py.hardware.sensors.chips import CHIPS
from firmware_py.store.averaging import Averager
from firmware_py.store.records import sample_type


@pytest.mark.parametrize(("rate", "summed"), [(860, 9), (475, 5)])
def test_a_sample_lasts_as_long_at_either_rate(rate, summed):
    records = np.zeros(45, sample_type(1))
    records["began"], records["seconds"] = np.arange(45) * 1.1 / rate, 1 / rate
    records["steps"], records["counts"] = 9, 900
    averager = Averager(CHIPS["ads1115"], records.dtype)
    averager.add(records)
    samples = averager.samples()
    assert samples["seconds"] == pytest.approx(0.0115, rel=0.01)
    assert samples[["steps"]].tolist() == [(summed,)] * (45 // summed)
    assert set(samples["counts"].ravel()) == {100 * summed}
