"""One IMU's driver against its virtual device, on a tilted table."""

import threading
import time
from contextlib import closing

import pytest
from support import angle_deg, from_euler, quaternion

from firmware_bridge.drivers.vn100.driver import Vn100
from firmware_bridge.drivers.xsens.driver import Xsens
from firmware_bridge.links.port import Port
from flightsw import hal
from flightsw.config.loader import load_config
from flightsw.vehicle import Vehicle
from sim_plant.twins.bench import Bench

TILT_DEG, RATE_RAD_S = [10, -20, 30], [0.1, -0.2, 0.3]  # a held table keeps both
STATE = {"sim.initial.euler_deg": TILT_DEG, "sim.initial.rate_rad_s": RATE_RAD_S}


class ImuBench:
    def __init__(self, stack, driver, settings=None, **attributes):
        self.settings = STATE | {"imu.driver": driver} | (settings or {})
        self.bench = stack.enter_context(closing(Bench(load_config("wheel-table", self.settings))))
        self.twin, self.port, self.running = self.bench.devices[-1], None, True
        for name, value in attributes.items():
            assert hasattr(self.twin, name)
            setattr(self.twin, name, value)
        self.thread = threading.Thread(target=self.serve)
        stack.callback(self.stop)

    def serve(self):
        while self.running:
            self.bench.serve_once()

    def stop(self):
        self.running = False
        self.thread.join()
        self.port.close()

    def open(self, **believed):
        """As a new run does. The twin is served from the first call."""
        if self.port:
            self.port.close()
        else:
            self.thread.start()
        settings = self.settings | {f"imu.{key}": value for key, value in believed.items()}
        config = load_config("wheel-table", settings)
        self.sample = hal.empty_sample(Vehicle(config))
        self.port = Port(self.twin.line.path, config.imu.baud)
        self.imu = {"vn100": Vn100, "xsens": Xsens}[config.imu.driver](self.port, config.imu)
        return self.imu

    def readings(self, sensor, count=10):
        found, deadline_s = [], time.monotonic() + 10
        while len(found) < count:
            assert time.monotonic() < deadline_s, "they never came"
            time.sleep(0.001)
            self.sample.time_ns += 1
            self.imu.poll(self.sample)
            if (reading := self.sample.readings[sensor]).time_ns == self.sample.time_ns:
                found.append(reading.values)
        return found

    def error_deg(self):
        """Of the next attitude."""
        return angle_deg(self.readings(hal.ATTITUDE, 1)[0], quaternion(from_euler(TILT_DEG)))

    def assert_fit_to_fly(self):
        self.imu.require([hal.ATTITUDE, hal.GYRO])
        assert self.imu.refusal == ""
        assert self.error_deg() < 0.3
        assert self.readings(hal.GYRO, 1)[0] == pytest.approx(RATE_RAD_S, abs=0.02)
        assert self.sample.status != hal.RESTARTED
