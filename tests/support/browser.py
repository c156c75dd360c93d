"""The browser in which pages are tested."""

import os
import shutil

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
MAY_SKIP = CHROMIUM is None and not os.environ.get("CI")
WHY_SKIPPED = "chromium is not on the PATH"
