import argparse

from tools.figures import knowledge, momentum, slews
from tools.figures.drawing import draw

PLOTS = {
    "agile-slews": slews.agile,
    "cmg-steering": slews.cmg_recovery,
    "dual-spin-turn": momentum.dual_spin_turn,
    "estimator": knowledge.magnetometer_bias,
    "lqg": knowledge.lqg,
    "magnetic-control": momentum.dumping,
    "modes": slews.modes,
    "momentum-bias": momentum.one_wheel,
    "panels": slews.panels,
    "pointing": slews.guidance,
    "rods-alone": momentum.rods_alone,
    "sensors": knowledge.photodiodes,
    "thrusters": momentum.thrusters,
    "tracking": slews.tracking,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.figures")
    parser.add_argument("pages", nargs="*", metavar="PAGE", help="by default, every page")
    pages = parser.parse_args().pages or list(PLOTS)
    if unknown := [page for page in pages if page not in PLOTS]:
        parser.error(f"no page {unknown[0]}; choose from {', '.join(PLOTS)}")
    for page in pages:
        print(draw(page, PLOTS[page]))


if __name__ == "__main__":
    main()
