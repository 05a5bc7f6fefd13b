"""Drives headless Chromium through its DevTools protocol, over a pair of pipes."""
import base64
import json
import os
import select
import signal
import subprocess
import time
from pathlib import Path
from typing import Any

PATIENCE_SECONDS = 240
FLAGS = ("--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-sync "
         "--disable-component-update --remote-debugging-pipe --host-resolver-rules='MAP * ~NOTFOUND'")


class Browser:
    def __init__(self, folder: Path) -> None:
        # Chromium reads commands from descriptor 3 and answers on 4. As root it does not start with its sandbox.
        sandbox = "--no-sandbox" if os.geteuid() == 0 else ""
        command = f'exec chromium {FLAGS} {sandbox} --user-data-dir="$0/profile" about:blank 3<&0 4>&1 <&- >&2'
        with open(folder / "chromium.log", "w") as log:
            self.process = subprocess.Popen(["sh", "-c", command, folder], stdin=subprocess.PIPE, stderr=log,
                                            stdout=subprocess.PIPE, bufsize=0, start_new_session=True,
                                            env={**os.environ, "HOME": str(folder), "TMPDIR": str(folder)})
        self.unread = b""
        self.events: list[dict[str, Any]] = []
        self.session: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=1280, height=800, deviceScaleFactor=1, mobile=False)

    def close(self) -> None:
        with self.process:
            os.killpg(self.process.pid, signal.SIGKILL)

    def receive(self) -> Any:
        assert self.process.stdout
        while b"\0" not in self.unread:
            if not select.select([self.process.stdout], [], [], PATIENCE_SECONDS)[0]:
                raise TimeoutError("Chromium does not answer")
            more = self.process.stdout.read(1 << 16)
            if not more:
                raise RuntimeError("Chromium has ended")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **parameters: Any) -> Any:
        assert self.process.stdin
        request = {"id": 1, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while "id" not in (message := self.receive()):
            pass
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def open(self, page: Path) -> None:
        self.events.clear()
        self.call("Page.navigate", url=page.as_uri())
        while not self.value(f"location.href === {json.dumps(page.as_uri())} && document.readyState === 'complete'"):
            time.sleep(0.02)

    def complaints(self) -> list[dict[str, Any]]:
        """Errors in the script, dialogues, and attempts to load anything, since the page was opened."""
        kinds = ("Runtime.exceptionThrown", "Page.javascriptDialogOpening", "Log.entryAdded")
        return [event for event in self.events if event["method"] in kinds]

    def value(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        if "exceptionDetails" in answer:
            raise RuntimeError(f"{expression}: {answer['result']}")
        return answer["result"].get("value")

    def boxes(self, selector: str) -> list[dict[str, Any]]:
        """The text, x, y, width and height of each element that is shown."""
        found: list[dict[str, Any]] = self.value(f"""[...document.querySelectorAll({json.dumps(selector)})]
            .filter(node => node.checkVisibility())
            .map(node => ({{text: node.textContent, ...node.getBoundingClientRect().toJSON()}}))""")
        return found

    def texts(self, selector: str) -> list[str]:
        return [box["text"] for box in self.boxes(selector)]

    def click(self, selector: str, text: str = "") -> None:
        """Clicks with the mouse on the first element that has the text, which must be on the screen."""
        box = next(box for box in self.boxes(selector) if text in box["text"])
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, button="left", clickCount=1,
                      x=box["x"] + box["width"] / 2, y=box["y"] + box["height"] / 2)

    def screenshot(self, path: Path) -> None:
        """For a person to look at."""
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
