import http.client
import json
from contextlib import closing
from urllib.parse import urlsplit

import pytest
from msgspec.structs import replace
from PIL import Image

from firmware_py.camera.local import LocalCamera
from firmware_py.camera.setup import CameraSetup
from firmware_py.hardware.panels.settings import PanelSettings
from firmware_py.hardware.sensors.settings import SensorSettings
from firmware_py.service.web.secret import Secret
from firmware_py.service.web.server import serving_page
from firmware_py.sim.settings import SimSettings
from firmware_py.store.captures import CaptureStore
from firmware_py.store.manifest import Hardware, Simulation
from firmware_py.store.settings import CaptureSettings
from tests.rigs import shoot


class Site:
    """The real server over a simulated camera, whose queue no thread works through yet."""

    def __init__(self, root, secret=None):
        self.root, self.secret = root, secret
        hardware = Hardware(SensorSettings(), PanelSettings(), Simulation(SimSettings()))
        setup = CameraSetup(hardware, CaptureStore(root))
        self.camera = LocalCamera(setup, CaptureSettings(solver="linear"))
        self.port = 0

    def start(self):
        self._server = serving_page("127.0.0.1", self.port, self.camera, self.secret)
        self.url = self._server.__enter__()
        self.port = urlsplit(self.url).port

    def stop(self):
        self._server.__exit__(None, None, None)

    def ask(self, path, method="GET", body=None, **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            connection.request(method, path, body, headers)
            answer = connection.getresponse()
            answer.body = answer.read()
            return answer

    def post(self, action, body):
        """A request to work the camera, with the secret."""
        body = body if isinstance(body, bytes) else json.dumps(body)
        key = f"Bearer {self.secret.value}"
        return self.ask(f"/api/control/{action}", "POST", body, Authorization=key)

    def json(self, path):
        return json.loads(self.ask(path).body)

    def add_finished(self, **manifest):
        """A capture with real readings and three pictures, the nth of which is n cells wide."""
        folder = shoot(self.root, size="8x8", ratio=1, stream=False).folder
        for number in (1, 2, 3):
            Image.new("L", (number, 8)).save(folder.progress / f"{number:04}.png")
        for path in (folder.latest, folder.final_png, folder.final_tif):
            Image.new("L", (3, 8)).save(path)
        fields = {"state": "done", "patterns": 64, "pictures": 3, **manifest}
        folder.write_manifest(replace(folder.read_manifest(), **fields))
        return folder

    def add_older(self, folder, count):
        """Gives the IDs of that many copies of its manifest, newest first."""
        names = [f"20000101-{number:06}" for number in reversed(range(count))]
        for name in names:
            (self.root / name).mkdir()
            (self.root / name / "capture.json").write_bytes(
                (folder.path / "capture.json").read_bytes()
            )
        return names


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path / "captures")
    site.start()
    yield site
    site.stop()


@pytest.fixture
def controlled(tmp_path):
    """A site with control on."""
    (root := tmp_path / "captures").mkdir()
    site = Site(root, Secret(root))
    site.start()
    yield site
    site.stop()
    site.camera.close()
