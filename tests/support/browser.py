"""Start Chromium or Firefox, and watch a page for errors and for requests to the outside."""

import shutil
from urllib.parse import urlsplit

DESKTOP = {"width": 1280, "height": 900}
PHONE = {"width": 375, "height": 800}
# The headless shell is Chromium without its windows, and opens a page in little over half the time.
_NAMES = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "chrome")


def find_chromium():
    return next(filter(None, map(shutil.which, _NAMES)), None)


def find_firefox():
    return shutil.which("firefox-esr") or shutil.which("firefox")


def launch(playwright):
    return playwright.chromium.launch(
        executable_path=find_chromium(), args=["--disable-gpu", "--disable-quic"]
    )


def launch_firefox(playwright):
    """Drive the system's own Firefox, over WebDriver BiDi."""
    one_process = {"fission.autostart": False, "dom.ipc.processPrelaunch.enabled": False}
    return playwright.firefox.launch(
        channel="moz-firefox", executable_path=find_firefox(), firefox_user_prefs=one_process
    )


def watch(page, *, console=True):
    """Return a list that fills with the page's errors. Outside requests are stopped and listed."""
    problems = []

    def is_outside(url):
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and parts.hostname not in (
            "127.0.0.1",
            "localhost",
        )

    def stop(route):
        problems.append(f"outside request: {route.request.url}")
        route.abort()

    def log(message):
        if message.type == "error":
            problems.append(f"console: {message.text} {message.location.get('url', '')}")

    page.route(is_outside, stop)
    if console:
        page.on("console", log)
        page.on("pageerror", lambda error: problems.append(f"script: {error}"))
    return problems


def show(page, file, *, veiled=False):
    """Open a built page from disk, wait for its maths and its widgets, and decline to guess."""
    page.goto(file.resolve().as_uri())
    page.evaluate("async () => { await window.MathJax?.startup?.promise }")
    page.wait_for_function(
        "[...document.querySelectorAll('[data-se-host]')].every(e => e.querySelector('.se-widget'))"
    )
    if not veiled:
        page.evaluate(
            "document.querySelectorAll('.work-skip').forEach(e => e.click()); "
            "document.activeElement.blur(); scrollTo({ top: 0, behavior: 'instant' })"
        )
    return page
