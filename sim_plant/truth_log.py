"""The plant's own log. It goes on after the flight software has died."""

import json
from pathlib import Path

from flightsw.config.loader import to_json
from flightsw.config.settings import Config
from flightsw.log.sinks import DirectSink, create_file
from flightsw.log.writing.recorder import Recorder
from flightsw.log.writing.topics import truth_topic, write_doubles
from flightsw.version import VERSION
from sim_plant.physics.plant import Plant


class TruthLog:
    def __init__(self, path: Path, overwrite: bool, config: Config, plant: Plant) -> None:
        topic = truth_topic(plant.truth_fields())
        facts = {"config": to_json(config), "info": json.dumps({"flightsw": VERSION})}
        self._recorder = Recorder(DirectSink(create_file(path, overwrite)), [topic], facts)
        self._period_ns = config.period_ns
        self._plant = plant
        self._offset_ns = 0
        self._slot = -1
        self._time_ns = 0

    def record(self, plant: Plant) -> None:
        """Takes at most one record in each of the loop's periods."""
        if plant is not self._plant:  # each client gets a new plant, and the log's time runs on
            self._plant, self._offset_ns = plant, (self._slot + 1) * self._period_ns
        self._time_ns = self._offset_ns + plant.time_ns
        if self._time_ns // self._period_ns > self._slot:
            self._slot = self._time_ns // self._period_ns
            write_doubles(self._recorder.tracks[0].begin(self._time_ns), plant.truth())
            self._recorder.flush_if_due(self._time_ns)

    def close(self) -> str:
        self._recorder.flush(self._time_ns)
        return self._recorder.sink.close()
