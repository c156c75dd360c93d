"""Lets Ape, in this virtual environment alone, find the compiler that npm installed."""

import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

if __name__ == "__main__":
    folder = ROOT / ".cache" / "solcx"
    folder.mkdir(parents=True, exist_ok=True)
    link = folder / "solc-v0.8.39"
    link.unlink(missing_ok=True)
    link.symlink_to(ROOT / "tools" / "solc.js")
    setting = f"import os; os.environ.setdefault('SOLCX_BINARY_PATH', {str(folder)!r})\n"
    (Path(sysconfig.get_path("purelib")) / "vickrey_solc.pth").write_text(setting)
