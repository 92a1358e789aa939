"""The emulated bus against the packets in the ROBOTIS e-manual."""

import pytest

from rategraph.tools.emulators import packets
from rategraph.tools.emulators.servo import Servo
from rategraph.tools.emulators.servo_bus import ServoBus

from rehearsal import FakeClock


def answer(bus, request):
    return bus.receive(bytes.fromhex(request))[0].hex().upper()


@pytest.mark.parametrize(
    ("servos", "request_", "reply"),
    [
        ([Servo(1)], "FFFF0104022B01CC", "FFFF01030020DB"),
        (
            [Servo(1, goal=0x8000), Servo(1, id=2, position=0x8000)],
            "FFFFFE09920002011E0202241D",
            "FFFF01040000807AFFFF020400008079",
        ),
        ([Servo(2, model=1030)], "FFFFFD0001030001194E", "FFFFFD000107005500060426655D"),
        ([Servo(2)], "FFFFFD0001090003740000020000CA89", "FFFFFD000104005500A10C"),
        (
            [Servo(2, position=166), Servo(2, id=2, position=2079)],
            "FFFFFD00FE090082840004000102CEFA",
            "FFFFFD000108005500A60000008CC0FFFFFD0002080055001F080000BABE",
        ),
    ],
)
def test_the_manuals_packets(servos, request_, reply):
    bus = ServoBus(servos)
    assert answer(bus, request_) == reply
    assert answer(bus, "00FF" + request_[:8]) + answer(bus, request_[8:]) == reply
    assert answer(bus, request_[:-2] + "00") == ""


def test_the_manuals_sync_write():
    servos = [Servo(2), Servo(2, id=2)]
    assert answer(ServoBus(servos), "FFFFFD00FE11008374000400019600000002AA0000008287") == ""
    assert [servo["goal"] for servo in servos] == [150, 170]


def test_a_header_in_the_data_is_stuffed():
    packet = packets.reply(2, 1, 0, b"\xff\xff\xfd\xff")
    assert packet[5:14].hex() == "09005500fffffdfdff"


def test_the_watchdog_and_the_eeprom_lock():
    clock = FakeClock()
    servo = Servo(2, clock.now, torque=1, watchdog=5)
    goal = (300).to_bytes(4, "little")
    for silence, error in ((0.09, 0), (0.11, 4)):
        clock.time += silence
        servo.hear()
        assert servo.write(116, goal) == error
    assert servo["watchdog"] == 255
    assert [servo.write(98, b"\0"), servo.write(116, goal), servo.write(9, b"\0")] == [0, 0, 7]
