"""A user's device that writes down what it is told."""

DEVICE = """
import signal
import numpy as np

class Wheel:
    def __init__(self, path, fails_at=1e9, impatient=False):
        self.file, self.fails_at, self.impatient = open(path, "a", buffering=1), fails_at, impatient

    def actuate(self, signals):
        torque = np.abs(signals["command.wheel_torque_nm"]).max()
        if self.impatient and not torque:
            signal.raise_signal(signal.SIGINT)
        print("nan" if np.isnan(torque) else "driven" if torque else "safe", file=self.file)
        assert signals["t_s"] < self.fails_at, "the bus is down"

    def close(self):
        print("closed", file=self.file)
        self.file.close()
"""


def scenario(folder, *parameters, duration_s=1):
    (folder / "wheel.py").write_text(DEVICE)
    devices = "".join(
        f"[[devices]]\nclass='wheel.py:Wheel'\nparameters={{path='{folder / str(n)}'{more}}}\n"
        for n, more in enumerate(parameters)
    )
    (path := folder / "s.toml").write_text(f"extends='nadir'\nduration_s={duration_s}\n{devices}")
    return path


def calls(folder, number=0):
    return (folder / str(number)).read_text().split() if (folder / str(number)).exists() else []
