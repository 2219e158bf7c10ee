"""Run every benchmark, or those named, each in its own process."""

import argparse
import multiprocessing
from pathlib import Path

from benchmarks.measure import run_benchmark


def main() -> int:
    files = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    known = [file.stem for file in files if "\ndef main(" in file.read_text()]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--shared", type=Path, required=True, help="holds cases/ and data/")
    arguments = parser.parse_args()
    if unknown := sorted(set(arguments.names) - set(known)):
        parser.error(f"no benchmark named {', '.join(unknown)}")
    failed = False
    for name in arguments.names or known:
        print(f"\n## {name}\n", flush=True)
        process = multiprocessing.get_context("spawn").Process(
            target=run_benchmark, args=(name, arguments.shared.resolve())
        )
        process.start()
        process.join()
        failed |= process.exitcode != 0
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
