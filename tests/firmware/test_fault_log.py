OPEN = "from bitsim_lru.fault_log import FaultLog\n"
READ = "\nprint(json.dumps(FaultLog().records()))"


def test_a_check_is_written_once_for_each_boot(micropython):
    storm = OPEN + "log = FaultLog()\nfor frame in range(7, 500): log.note(5, frame)\nlog.save()"
    assert micropython(storm + READ) == [[1, 0, 7], [1, 2, 7]]
    assert micropython(storm + READ)[2:] == [[2, 0, 7], [2, 2, 7]]


def test_the_log_keeps_the_newest_records_in_bounded_space(micropython, flash):
    boots = "for frame in range(300): log = FaultLog(); log.note(1, frame); log.save()"
    frames = [frame for _, _, frame in micropython(OPEN + boots + READ)]
    assert len(frames) >= 64
    assert frames == list(range(300 - len(frames), 300))
    assert sum(path.stat().st_size for path in flash.glob("*/faults.*")) <= 1280


def test_a_torn_or_damaged_record_costs_no_other(micropython, flash):
    micropython(OPEN + "log = FaultLog(); log.note(0b1111, 9); log.save()" + READ)
    path = flash / "bitsim_lru" / "faults.log"
    content = bytearray(path.read_bytes()[:-3])
    content[14] ^= 1
    path.write_bytes(content)
    after = micropython(OPEN + "log = FaultLog(); log.note(32, 1); log.save()" + READ)
    assert after == [[1, 0, 9], [1, 2, 9], [2, 5, 1]]


def test_a_record_of_format_1_is_read(micropython, flash):
    (flash / "bitsim_lru" / "faults.log").write_bytes(bytes.fromhex("01030009e80300009570"))
    assert micropython(OPEN + READ) == [[3, 9, 1000]]
