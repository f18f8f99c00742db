import sys
from importlib import import_module

BENCHMARKS = ("speed", "compiling", "planning", "realtime", "scaling", "importing", "firmware")


def main(names: list[str]) -> int:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
    missed = 0
    for name in names or BENCHMARKS:
        for result in import_module(f"tools.benchmarks.{name}").measure():
            print(result, flush=True)
            missed += not result.met
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
