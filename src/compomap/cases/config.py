"""All that a config may hold: the settings of a study, and those of the cases. As a program, it prints the schema."""

import json

from compomap.cases.ls89.settings import ExperimentSettings, Ls89Settings
from compomap.cases.wake.settings import WakeSettings
from compomap.cases.wing.settings import WingSettings
from compomap.study.settings import Settings
from compomap.study.simulating import SimulateSettings


class Config(Settings):
    """A compomap run."""

    ls89: Ls89Settings = Ls89Settings()
    wing: WingSettings = WingSettings()
    wake: WakeSettings = WakeSettings()
    simulate: SimulateSettings | None = None
    experiment: ExperimentSettings = ExperimentSettings()


if __name__ == "__main__":
    print(json.dumps(Config.model_json_schema(), indent=2))
