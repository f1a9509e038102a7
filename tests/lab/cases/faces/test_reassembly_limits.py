"""One peer's incomplete packets do not take the room that another's need."""

from ndnlab.fragmentation import fragments
from ndnlab.ndn import interest


def test_peers_with_many_incomplete_packets_leave_room_to_reassemble_anothers(router):
    producer, healthy = router.app("/a"), router.peer()
    lossy = [(router.peer(), count) for count in [1400] * 3 + [700, 400, 200, 100] + [50] * 17]
    with router.paused():
        for peer, count in lossy:
            for n in range(count):
                peer.send(fragments(interest("/lost/tail"), 2, first=2 * n)[0])
        for frame in fragments(interest("/a/whole"), 2):
            healthy.send(frame)
    producer.expect("interest", "/a/whole")
