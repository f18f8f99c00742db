"""A calibration as a file for `--params`, with all that it could not show in comments."""

import json
import textwrap
from typing import Any

import numpy as np

from hil.jobs.calibrating import momentum, rates

_PREFIXES = {"model": ["fsw.model."], "plant": [""], "both": ["", "fsw.model."]}


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="#   ")


def _two_digits(sigma: Any) -> str:
    if isinstance(sigma, list):
        return f"[{', '.join(map(_two_digits, sigma))}]"
    return f"{float(f'{sigma:.2g}'):g}"


def _heading(fit: dict[str, Any]) -> list[str]:
    lines = []
    if "rms_nt" in fit:
        lines += [
            "Field strength RMS: {raw_rms_nt:,.0f} nT raw, {rms_nt:,.0f} nT now.".format_map(fit),
            "Fitted {model} on {samples} samples.".format_map(fit),
        ]
    if fit["reference"]:
        lines.append(f"Alignments and body axes are measured from {fit['reference']}.")
    return [f"# {line}" for line in (*lines, "Each ± is 1σ.", *fit["notes"])]


def _settings(fit: dict[str, Any], prefix: str) -> dict[str, tuple[Any, str]]:
    """Each whole key, with its value and a remark."""
    settings = {}
    for key, entry in fit["fitted"].items():
        if prefix and key.startswith(f"{momentum.ENVIRONMENT}."):
            continue
        sigma = entry["sigma"]
        remark = "The residual in field strength." if sigma is None else f"± {_two_digits(sigma)}"
        remark += f", because {entry['why_wide']}." if "why_wide" in entry else ""
        settings[prefix + key] = (entry["value"], remark)
        if key.endswith(rates.BIAS) and not prefix:
            drawn = key.replace(rates.BIAS, "bias_sigma_deg_h")
            settings[drawn] = (float(np.max(sigma)), "Or a new bias would be drawn on top of it.")
    return settings


def _left_out(fit: dict[str, Any], target: str) -> list[str]:
    lines = []
    for key, entry in fit["fitted"].items():
        if target == "model" and key.startswith(f"{momentum.ENVIRONMENT}."):
            value = f"{json.dumps(entry['value'])} ± {_two_digits(entry['sigma'])}"
            lines += ["", "# Only --as plant has a place for this:", *_comment(f"{key} = {value}")]
    lines += ["", "# Left out, because the log cannot show it:"] if fit["not_shown"] else []
    for each in fit["not_shown"]:
        parts = [
            f"{name} {part['value']} ± {_two_digits(part['sigma'])}"
            for name, part in each["parts"].items()
        ]
        shown = f" It does show {', '.join(parts)}." if parts else ""
        lines += _comment(f"{each['key']}: {each['why']}.{shown}")
    return lines


def parameters_toml(fit: dict[str, Any], target: str = "model") -> str:
    """`target` is what the software is told, the simulated plant, or both."""
    tables: dict[str, list[str]] = {"": []}
    for prefix in _PREFIXES[target]:
        for key, (value, remark) in _settings(fit, prefix).items():
            # An array of tables would replace the scenario's, so one of several is named in full.
            table, _, name = ("", "", f'"{key}"') if "[" in key else key.rpartition(".")
            tables.setdefault(table, []).append(f"{name} = {json.dumps(value)}  # {remark}")
    lines = _heading(fit)
    for table, entries in tables.items():
        lines += ["", *([f"[{table}]"] if table else []), *entries] if entries else []
    return "\n".join([*lines, *_left_out(fit, target), ""])
