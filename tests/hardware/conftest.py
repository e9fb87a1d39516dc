from typing import get_args, get_type_hints

import pytest

from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings


@pytest.fixture(params=get_args(get_type_hints(SensorSettings)["chip"]))
def every_sensor(request):
    return SensorSettings(chip=request.param)


@pytest.fixture(params=get_args(get_type_hints(PanelSettings)["driver"]))
def every_panel(request):
    return PanelSettings(driver=request.param)
