"""The Maestro's compact protocol. Every answer is two bytes, low first."""

SET_TARGET, GET_POSITION, GET_ERRORS, GO_HOME, DETECT_BAUD = 0x84, 0x90, 0xA1, 0xA2, 0xAA
QUARTERS_PER_US = 4  # targets and positions are in quarters of a microsecond
HIGH_FROM = 6000  # on a digital output
# By bit of the error register.
ERRORS = ("signal", "overrun", "buffer full", "CRC", "protocol", "time-out")
TIMEOUT_ERROR = 1 << 5


def _crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value ^ 0x91 if value & 1 else value) >> 1
    return value


_CRC_TABLE = [_crc_of_byte(value) for value in range(256)]


def with_crc(command: bytes) -> bytes:
    crc = 0
    for byte in command:
        crc = _CRC_TABLE[crc ^ byte]
    return command + bytes([crc])


def set_target(pin: int, target: int) -> bytes:
    return bytes([SET_TARGET, pin, target & 0x7F, target >> 7])


def get_position(pin: int) -> bytes:
    return bytes([GET_POSITION, pin])


def name_errors(errors: int) -> str:
    return ", ".join(name for bit, name in enumerate(ERRORS) if errors >> bit & 1) or "script"
