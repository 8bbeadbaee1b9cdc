"""Chromium, driven through its DevTools pipe. Only that can make a window as narrow as a phone."""

import json
import os
import shutil
import subprocess
from base64 import b64decode
from itertools import count

PROGRAM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync "
    "--disable-component-update --remote-debugging-pipe"
)


class Browser:
    """A window with no network, in which a page's own scripts do not run."""

    def __init__(self, profile):
        flags = [*FLAGS.split(), f"--user-data-dir={profile}"]
        if os.geteuid() == 0:
            flags.append("--no-sandbox")  # Chromium does not start as root with one
        # It reads commands from descriptor 3, and answers on 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 >/dev/null 2>&1', "sh", PROGRAM, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._serial, self._unread, self._session = count(1), bytearray(), {}
        target = self.ask("Target.createTarget", url="about:blank")
        self._session = self.ask("Target.attachToTarget", flatten=True, **target)
        self.ask("Page.enable")
        self.ask(
            "Network.emulateNetworkConditions",
            offline=True,
            latency=0,
            downloadThroughput=0,
            uploadThroughput=0,
        )
        self.ask("Emulation.setScriptExecutionDisabled", value=True)

    def _until(self, key, value):
        while True:
            while b"\0" not in self._unread:
                chunk = self._process.stdout.read1(1 << 20)
                assert chunk, "The browser has stopped."
                self._unread += chunk
            text, self._unread = self._unread.split(b"\0", 1)
            if (message := json.loads(text)).get(key) == value:
                return message

    def ask(self, method, **params):
        command = {"id": next(self._serial), "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(command).encode() + b"\0")
        self._process.stdin.flush()
        answer = self._until("id", command["id"])
        assert "result" in answer, answer
        return answer["result"]

    def open(self, page, width, height=800):
        self.ask(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=False,
        )
        self.ask("Emulation.setScrollbarsHidden", hidden=True)
        self.ask("Page.navigate", url=page.as_uri())
        self._until("method", "Page.loadEventFired")

    def value(self, expression):
        answer = self.ask("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression):
        """The expression's value for each element `e` that the selector finds."""
        return self.value(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def fonts(self, selector):
        """The fonts that draw the text of these elements, each with whether the page brought it."""
        root = self.ask("DOM.getDocument")["root"]["nodeId"]
        self.ask("CSS.enable")
        nodes = self.ask("DOM.querySelectorAll", nodeId=root, selector=selector)["nodeIds"]
        used = (self.ask("CSS.getPlatformFontsForNode", nodeId=node)["fonts"] for node in nodes)
        return {(font["familyName"], font["isCustomFont"]) for fonts in used for font in fonts}

    def press(self, key, code):
        for kind in "keyDown", "keyUp":
            self.ask("Input.dispatchKeyEvent", type=kind, key=key, windowsVirtualKeyCode=code)

    def printed(self):
        return b64decode(self.ask("Page.printToPDF")["data"])

    def close(self):
        self._session = {}
        self.ask("Browser.close")
        self._process.communicate(timeout=60)
