"""Copy the verdict table and a few figures of an audit into comparisons/results.

ipmproj audit --out out/audit && python comparisons/keep_audit.py out/audit
"""

import argparse
import itertools
import json
import shutil
from pathlib import Path

FIGURES = {
    "accuracy-against-time": "Accuracy against time",
    "error-against-gap": "True error against the gap",
    "conditioning-by-case": "Condition numbers in the four rank cases",
    "temple": "The stand-in temple by rank case",
}


def cell(value: object) -> str:
    return "–" if value is None else f"{value:.3g}" if isinstance(value, float) else str(value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("audit", type=Path)
    parser.add_argument("--out", type=Path, default=Path(__file__).parent / "results")
    arguments = parser.parse_args()
    claims, summary = (json.loads((arguments.audit / f"{name}.json").read_bytes()) for name in ("claims", "summary"))

    lines = [
        "# Audit of the preprint\n",
        "From `ipmproj audit --out out/audit && python comparisons/keep_audit.py out/audit`, "
        f"seed {summary['seed']}, on {summary['cpu']}. [The manual](../../docs/audit.md) gives the method.\n",
        *(f"- {finding}" for finding in summary["findings"]),
    ]
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, caption in FIGURES.items():
        shutil.copy(arguments.audit / "figures" / f"{name}.png", arguments.out)
        lines.append(f"\n![{caption}]({name}.png)")
    columns = ("claim", "verdict", "paper", "measured", "note")
    for topic, grouped in itertools.groupby(claims, lambda claim: claim["topic"]):
        group = list(grouped)
        lines += [f"\n## {topic}\n", "Rules: " + " ".join(dict.fromkeys(claim["rule"] for claim in group)) + "\n"]
        lines += [f"| {' | '.join(columns)} |", "|---" * len(columns) + "|"]
        lines += [f"| {' | '.join(cell(claim[column]) for column in columns)} |" for claim in group]
    (arguments.out / "audit.md").write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
