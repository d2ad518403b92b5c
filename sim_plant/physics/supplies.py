"""What the actuators run down. One of infinite size never sags."""


class Battery:
    """Its voltage falls in a straight line with the energy drawn, and collapses when it is flat."""

    def __init__(self, capacity_j: float, empty_voltage_ratio: float) -> None:
        self.voltage_ratio = 1.0  # of the voltage when full
        self._capacity_j = capacity_j
        self._fall = 1.0 - empty_voltage_ratio
        self._drawn_j = 0.0

    def draw(self, energy_j: float) -> None:
        self._drawn_j += energy_j
        used = self._drawn_j / self._capacity_j
        self.voltage_ratio = 1.0 - self._fall * used if used < 1.0 else 0.0


class Tank:
    """Gas at a constant temperature, with no regulator: pressure goes as the mass that is left."""

    def __init__(self, capacity_kg: float) -> None:
        self.pressure_ratio = 1.0  # of the pressure when full
        self._capacity_kg = capacity_kg

    def draw(self, full_pressure_kg: float) -> float:
        """Returns the share that it gives of what would flow at full pressure."""
        wanted = full_pressure_kg / self._capacity_kg
        given = self.pressure_ratio / max(wanted, 1.0)
        self.pressure_ratio *= max(1.0 - wanted, 0.0)
        return given
