import time

from firmware_py.service.web import reports


def report_of(site, folder):
    while (answer := site.ask(f"/captures/{folder.id}/report.html")).status == 503:
        time.sleep(0.02)
    return answer


def test_a_report_is_made_once_and_again_after_a_resume(site, monkeypatch):
    monkeypatch.setattr(reports, "_CHILD", "import os; print(os.getpid(), os.nice(0))")
    folder = site.add_finished()
    first = report_of(site, folder)
    assert int(first.body.split()[1]) >= 10
    assert site.ask(f"/captures/{folder.id}/report.html").body == first.body
    (policy,) = first.headers.get_all("Content-Security-Policy")
    assert policy.startswith("default-src 'none';")
    assert policy.endswith("sandbox")
    assert "unsafe" not in policy
    with folder.journal.open("ab") as journal:
        journal.write(b"more")
    assert report_of(site, folder).body != first.body


def test_a_report_that_fails_says_why_and_is_tried_again(site, monkeypatch):
    folder = site.add_finished()
    monkeypatch.setattr(reports, "_CHILD", "sys.exit('slopecam: too few patterns.')")
    answer = report_of(site, folder)
    assert (answer.status, answer.body) == (500, b"There is no report: too few patterns.\n")
    monkeypatch.setattr(reports, "_CHILD", "print('mended')")
    assert report_of(site, folder).body == b"mended\n"


def test_a_report_waits_for_the_camera(site):
    folder = site.add_finished()
    site.camera.capture({"size": "8x8"})
    answer = site.ask(f"/captures/{folder.id}/report.html")
    assert (answer.status, answer.headers["Retry-After"]) == (503, "2")
    assert b"when the camera has finished" in answer.body


def test_a_capture_that_is_not_there_has_no_report(site):
    assert site.ask("/captures/20000101-000000/report.html").status == 404
