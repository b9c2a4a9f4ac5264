"""Prefect's settings: turning its telemetry off, and finding the user's server."""

import os
import re
import sys
from pathlib import Path

# Prefect calls home unless these are set before it is imported. RBC figures are confidential.
PRIVATE = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def keep_prefect_private() -> None:
    """Turn Prefect's telemetry off, unless the user has set those variables themselves."""
    for name, value in PRIVATE.items():
        os.environ.setdefault(name, value)


def configured_server() -> str | None:
    """Return the address of the user's Prefect server, as Prefect itself finds it, or None if they have none."""
    if "prefect" not in sys.modules and not _may_name_a_server():
        return None
    keep_prefect_private()
    from prefect import context, settings

    current = context.get_settings_context()
    # Prefect's global settings date from its import, and the environment may have changed since.
    return (settings.Settings() if current is context.GLOBAL_SETTINGS_CONTEXT else current.settings).api.url or None


def _may_name_a_server() -> bool:
    """Return whether any place that Prefect reads could name a server. If none could, Prefect need not be imported."""
    environment = {name.upper(): value for name, value in os.environ.items()}
    profiles = Path(environment.get("PREFECT_HOME", "~/.prefect")).expanduser() / "profiles.toml"
    signs = {
        profiles: "url",
        Path("prefect.toml"): "",
        Path("pyproject.toml"): r"tool\W+prefect",
        Path(".env"): "prefect",
    }
    return bool(environment.keys() & {"PREFECT_API_URL", "PREFECT_PROFILES_PATH"}) or any(
        _mentions(path, sign) for path, sign in signs.items()
    )


def _mentions(path: Path, pattern: str) -> bool:
    try:
        return bool(re.search(pattern, path.read_text("utf-8", errors="replace"), re.IGNORECASE))
    except OSError:
        return False
