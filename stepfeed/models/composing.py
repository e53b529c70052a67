"""Joining model files: an AOB part, a heterotroph part and what they share make one model."""

from collections.abc import Mapping
from typing import Any

from tanks_in_series import ModelError

Tables = dict[str, Any]


def compose(name: str, parts: Mapping[str, Tables]) -> Tables:
    """One model's tables from those of its `parts`, by their names. Two parts may declare the same entry alike."""
    descriptions = [f"{label}: {part['description']}" for label, part in parts.items() if part.get("description")]
    whole: Tables = {"format": 1, "name": name, "description": " ".join(descriptions)}
    for label, part in parts.items():
        for section, entries in part.items():
            for key, entry in entries.items() if isinstance(entries, dict) else ():
                if whole.setdefault(section, {}).setdefault(key, entry) != entry:
                    raise ModelError(f"{section}.{key}", f"{label} and another part differ in it.", "Rename one.")
    components = whole.get("components", {})
    whole["components"] = dict(sorted(components.items(), key=lambda item: bool(item[1].get("particulate"))))
    return whole
