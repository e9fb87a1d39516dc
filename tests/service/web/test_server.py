import time

from waitress.trigger import trigger


def test_it_stops_cleanly_when_its_loop_is_awake_already(site, monkeypatch):
    pull = trigger._physical_pull

    def pull_twice(self):
        pull(self)
        time.sleep(0.05)  # The loop's turn, as after another thread's pull.
        pull(self)

    with monkeypatch.context() as patch:
        patch.setattr(trigger, "_physical_pull", pull_twice)
        site.stop()
    site.start()
    assert site.ask("/").status == 200
