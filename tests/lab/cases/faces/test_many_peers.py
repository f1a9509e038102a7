"""Many peers that appear at once."""

import socket

from ndnlab.marks import beyond_reference
from ndnlab.ndn import interest


@beyond_reference
def test_thousands_of_new_peers_at_once_lose_no_first_packet(router):
    producer, count = router.app("/a"), 4500
    with router.paused(), router.inside():
        for n in range(count):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as peer:
                peer.bind((f"127.1.{n // 250}.{n % 250 + 1}", 7000))
                peer.sendto(interest(f"/a/{n}"), ("127.0.0.1", 6363))
    assert len({producer.expect("interest").uri for _ in range(count)}) == count
