"""Check that an install compiles nothing, on each platform and Python. Nothing is installed or run.

An installer takes the newest release even if it has no wheel. So the versions are chosen first, as each
way of installing chooses them, and only then must they all have wheels.
"""

import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path

from uv import find_uv_bin

ROOT = Path(__file__).resolve().parent.parent
PLATFORMS = {
    "Windows x64": "x86_64-pc-windows-msvc",
    "macOS Apple silicon": "aarch64-apple-darwin",
    "macOS Intel": "x86_64-apple-darwin",
    "Linux x64": "x86_64-manylinux_2_28",
    "Linux ARM": "aarch64-manylinux_2_28",
}
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
# Numba stopped building for Intel Macs before these. docs/install.md says so.
KNOWN_GAPS = {("macOS Intel", "3.14"), ("macOS Intel", "3.15")}


class UnresolvedError(Exception):
    """Holds uv's explanation."""


def uv(*arguments: str, given: str | None = None, cwd: Path = ROOT) -> str:
    command = [find_uv_bin(), "--quiet", *arguments]
    done = subprocess.run(command, input=given, cwd=cwd, capture_output=True, encoding="utf-8")
    if done.returncode:
        raise UnresolvedError(" ".join(done.stderr.split()))
    return done.stdout


def locked() -> str:
    """What `uv run` chooses in a fresh clone, for all platforms at once."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("pyproject.toml", "README.md", "LICENSE", "clusterprism/version.py"):
            Path(folder, name).parent.mkdir(exist_ok=True)
            shutil.copy(ROOT / name, Path(folder, name))
        return uv("export", "--no-hashes", "--no-emit-project", "--python", sys.executable, cwd=Path(folder))


def obstacle(platform: str, python: str, versions: str | None) -> str:
    """Why these versions, or the newest within the ranges, cannot be had as wheels; empty if they can."""
    resolve = ("pip", "compile", "--python-platform", PLATFORMS[platform], "--python-version", python)
    as_wheels = (*resolve, "--only-binary", ":all:", "-")
    try:
        versions = versions or uv(*resolve, "pyproject.toml")
        # The versions are exact and mostly cached by now, so the registry is asked again only in doubt.
        try:
            uv(*as_wheels, "--offline", given=versions)
        except UnresolvedError:
            uv(*as_wheels, given=versions)
    except UnresolvedError as error:
        return str(error)
    return ""


def main() -> int:
    pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    ways = {"ranges": None, "uv run": locked(), "pins": pins}
    surprises = []
    for platform, python in product(PLATFORMS, PYTHONS):
        obstacles = {way: obstacle(platform, python, versions) for way, versions in ways.items()}
        cells = [f"{way}: {'no' if why else 'yes':3}" for way, why in obstacles.items()]
        print(f"{platform:20} {python}", *cells, sep="   ", flush=True)
        surprises += [
            f"{platform}, Python {python}, {way}: {why or 'there are wheels now. Update KNOWN_GAPS.'}"
            for way, why in obstacles.items()
            if bool(why) != ((platform, python) in KNOWN_GAPS)
        ]
    for surprise in surprises:
        print(surprise, file=sys.stderr)
    return bool(surprises)


if __name__ == "__main__":
    sys.exit(main())
