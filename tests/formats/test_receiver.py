from roadfix.formats.receiver import ReceiverDecoder
from roadfix.formats.sensors import ubx
from roadfix.model import Observation
from tests.support.track_files import START, gga, rmc


def seconds_of(data):
    decoder = ReceiverDecoder()
    return [round(epoch.time - START, 2) for epoch in decoder.feed(data) + decoder.finish()]


def nmea(second):
    return rmc(f"0800{second:02}") + gga(f"0800{second:02}")


def pvt(second):
    return ubx.encode(Observation(START + second, 48.1173, 11.5166667))


def test_an_epoch_sent_in_both_protocols_is_answered_once():
    assert seconds_of(b"".join(pvt(second) + nmea(second) for second in range(6))) == [0, 1, 2, 3, 4, 5]
    assert seconds_of(b"".join(nmea(second) + pvt(second) for second in range(6))) == [0, 1, 2, 3, 4, 5]


def test_the_other_protocol_takes_over_when_one_falls_silent():
    assert seconds_of(pvt(0) + b"".join(map(nmea, range(6)))) == [0, 1, 2, 3, 4, 5]


def test_a_false_ubx_header_hides_no_sentence():
    assert seconds_of(nmea(0) + b"\xb5\x62\x01\x07\xff\x03" + nmea(1) + nmea(2)) == [0, 1, 2]
