"""Headless Chromium on a stack's dashboard."""

import os
import shutil

from selenium import webdriver
from selenium.common.exceptions import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common.by import By

from harness.programs import wait_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
DESKTOP, PHONE = (1440, 900), (390, 844)


def _settled(attempt):
    """The page redraws itself as it likes, so an element may be gone or covered by the time that it is used."""
    try:
        return attempt()
    except (StaleElementReferenceException, ElementClickInterceptedException):
        return None


class Browser:
    def __init__(self, downloads):
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        for flag in ["--headless=new", "--disable-gpu", "--no-first-run", "--lang=en-GB", ONLY_LOOPBACK, *QUIET]:
            options.add_argument(flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        self.downloads = downloads
        self.driver = webdriver.Chrome(service=Service(shutil.which("chromedriver")), options=options)
        self.resize(DESKTOP)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.driver.quit()

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def sign_in(self, url, token, place=""):
        self.driver.get("about:blank")
        self.driver.get(f"{url}/#/{place}?token={token}")
        self.see("Live")

    def go(self, place):
        self.script("location.hash = arguments[0]", f"#/{place}")

    def script(self, source, *arguments):
        return self.driver.execute_script(source, *arguments)

    def text(self, css="body"):
        return self.script("return [...document.querySelectorAll(arguments[0])].map((e) => e.innerText).join('|')", css)

    def see(self, words, css="body"):
        wait_for(lambda: words in self.text(css).replace("\xa0", " "), f"'{words}' in {css}", 30)

    def find(self, css):
        return wait_for(lambda: self.driver.find_elements(By.CSS_SELECTOR, css), css, 30)[0]

    def click(self, label):
        """A link or a button; in the dialog, if one is open."""
        test = f'(self::a or self::button) and (normalize-space()="{label}" or @aria-label="{label}")'

        def attempt():
            path = f'{"//dialog" if self.text("dialog[open]") else ""}//*[{test}]'
            shown = [control for control in self.driver.find_elements(By.XPATH, path) if control.is_displayed()]
            return shown and (shown[0].click() or True)

        wait_for(lambda: _settled(attempt), f"a control called '{label}'", 30)

    def type(self, css, keys):
        wait_for(lambda: _settled(lambda: self.find(css).send_keys(keys) or True), f"{css} to take keys", 30)

    def fill(self, **values):
        for name, value in values.items():
            field = self.find(f"form [name={name}]")
            if field.tag_name != "select" and field.get_attribute("type") != "file":
                field.clear()
            field.send_keys(str(value))

    def downloaded(self, name):
        return wait_for(lambda: (path := self.downloads / name).exists() and path.stat().st_size and path, name, 30)

    def complaints(self):
        """What the console has had to warn of since the last call."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] in ("WARNING", "SEVERE")]
