"""Builds wheels that carry the commands, one for each released platform. It needs Go, pip and setuptools."""

import argparse
import base64
import hashlib
import os
import shutil
import stat
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMMANDS = ["gpstream", "ingest"]

# They are linked statically, so on Linux they suit any C library. macOS 12 is the oldest that Go supports.
PLATFORMS = {
    "linux/amd64": ["manylinux_2_17_x86_64", "musllinux_1_1_x86_64"],
    "linux/arm64": ["manylinux_2_17_aarch64", "musllinux_1_1_aarch64"],
    "darwin/amd64": ["macosx_12_0_x86_64"],
    "darwin/arm64": ["macosx_12_0_arm64"],
    "windows/amd64": ["win_amd64"],
    "windows/arm64": ["win_arm64"],
}


def build_plain_wheel(work: Path) -> Path:
    source = work / "source"  # a copy, since setuptools leaves files behind
    shutil.copytree(ROOT / "python/src", source / "src", ignore=shutil.ignore_patterns("__pycache__", "*.egg-info"))
    shutil.copy(ROOT / "python/pyproject.toml", source)
    shutil.copy(ROOT / "LICENSE", source)
    pip = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
    subprocess.run([*pip, "--wheel-dir", str(work), str(source)], check=True)
    return next(work.glob("*.whl"))


def build_commands(platform: str, version: str, work: Path) -> list[Path]:
    system, processor = platform.split("/")
    linking = f"-s -w -X github.com/gpstream/gpstream/internal/support/buildinfo.release={version}"
    subprocess.run(
        ["go", "build", "-trimpath", "-ldflags", linking, "-o", str(work), *(f"./cmd/{name}" for name in COMMANDS)],
        cwd=ROOT,
        env={**os.environ, "CGO_ENABLED": "0", "GOOS": system, "GOARCH": processor},
        check=True,
    )
    return [work / (f"{name}.exe" if system == "windows" else name) for name in COMMANDS]


def record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def write_wheel(plain: Path, version: str, commands: list[Path], tags: list[str], out: Path) -> Path:
    """Copy the plain wheel with the platform's tags, and the commands as scripts, which then start without Python."""
    with zipfile.ZipFile(plain) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    info = f"gpstream-{version}.dist-info"
    carried = {f"gpstream-{version}.data/scripts/{command.name}": command.read_bytes() for command in commands}
    header = ["Wheel-Version: 1.0", "Generator: gpstream", "Root-Is-Purelib: false"]
    files = {**carried, **files}
    files[f"{info}/WHEEL"] = "\n".join([*header, *(f"Tag: py3-none-{tag}" for tag in tags), ""]).encode()
    del files[f"{info}/RECORD"]
    record = "".join(record_line(name, content) for name, content in files.items())
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()

    wheel = out / f"gpstream-{version}-py3-none-{'.'.join(tags)}.whl"
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date
            entry.create_system = 3  # Unix, or the mode would be ignored
            entry.external_attr = (stat.S_IFREG | (0o755 if name in carried else 0o644)) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--platform", action="append", choices=list(PLATFORMS), help="default: all")
    parser.add_argument("--out", type=Path, default=ROOT / "dist", help="default: dist")
    arguments = parser.parse_args()
    if not shutil.which("go"):
        sys.exit("the wheels are built with Go, which is not on the PATH; see https://go.dev/dl")
    arguments.out.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        plain = build_plain_wheel(Path(folder))
        version = plain.name.split("-")[1]
        for platform in arguments.platform or PLATFORMS:
            commands = build_commands(platform, version, Path(folder))
            print(write_wheel(plain, version, commands, PLATFORMS[platform], arguments.out))


if __name__ == "__main__":
    main()
