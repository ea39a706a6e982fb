import argparse
import importlib

PARTS = (
    "start",
    "filters",
    "drives",
    "processes",
    "messages",
    "simulation",
    "serving",
    "inputs",
    "quality",
    "network",
    "maps",
    "arrival",
    "lifelong",
    "longest_tick",
    "links",
    "wheels",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Prints Markdown tables.")
parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; default: all")
parts = parser.parse_args().parts or PARTS
if unknown := set(parts) - set(PARTS):
    parser.error(f"there is no part {min(unknown)}")
for part in parts:
    print(f"\n## {part}\n", flush=True)
    importlib.import_module(f"benchmarks.{part}").main()
