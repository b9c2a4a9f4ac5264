"""Prefect's settings, read and set without importing it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

# Prefect calls home unless these are set before it is imported. RBC figures are confidential.
PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def keep_prefect_private() -> None:
    for name, value in PRIVATE.items():
        os.environ.setdefault(name, value)


def configured_server() -> str | None:
    """The user's Prefect API address, from the places that Prefect reads, in its order."""
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = _toml(Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml")))
    profile = os.environ.get("PREFECT_PROFILE", profiles.get("active"))
    dotenv = re.search(r"""(?m)^(?:export )?PREFECT_API_URL\s*=\s*["']?([^\s"']+)""", _text(Path(".env")))
    addresses = [
        os.environ.get("PREFECT_API_URL"),
        dotenv and dotenv[1],
        _toml(Path("prefect.toml")).get("api", {}).get("url"),
        _toml(Path("pyproject.toml")).get("tool", {}).get("prefect", {}).get("api", {}).get("url"),
        profiles.get("profiles", {}).get(profile, {}).get("PREFECT_API_URL"),
    ]
    return next((str(address) for address in addresses if address), None)


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", errors="replace")
    except OSError:
        return ""


def _toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_text(path))
    except tomllib.TOMLDecodeError:
        return {}
