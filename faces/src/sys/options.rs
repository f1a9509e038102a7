//! Socket options and small calls that `socket2` lacks.

use std::io;
use std::os::fd::AsRawFd;

use libc::c_int;
use socket2::Socket;

use super::address::RawAddress;
use super::check;

pub(super) fn set_raw<T>(
    socket: &Socket,
    level: c_int,
    option: c_int,
    value: &T,
) -> io::Result<()> {
    let (value, size) = (std::ptr::from_ref(value).cast(), size_of::<T>() as libc::socklen_t);
    // SAFETY: the kernel only reads `size` bytes of `value`, and what they point to, during the call.
    check(unsafe { libc::setsockopt(socket.as_raw_fd(), level, option, value, size) }).map(drop)
}

pub fn set(socket: &Socket, level: c_int, option: c_int, value: c_int) -> io::Result<()> {
    set_raw(socket, level, option, &value)
}

/// An option that consists of `N` integers of four bytes.
pub fn get<const N: usize>(socket: &Socket, level: c_int, option: c_int) -> io::Result<[u32; N]> {
    let (mut value, mut size) = ([0; N], size_of::<[u32; N]>() as libc::socklen_t);
    // SAFETY: the kernel writes at most `size` bytes to `value`.
    check(unsafe {
        libc::getsockopt(socket.as_raw_fd(), level, option, (&raw mut value).cast(), &raw mut size)
    })?;
    Ok(value)
}

pub fn is_receive_buffer_half_full(socket: &Socket) -> bool {
    get(socket, libc::SOL_SOCKET, libc::SO_MEMINFO).is_ok_and(|[used, size]| used > size / 2)
}

/// Those that found no room, and those that its filter refused. The count wraps.
pub fn dropped_datagrams(socket: &Socket) -> io::Result<u32> {
    const PLACE: usize = libc::SK_MEMINFO_DROPS as usize;
    Ok(get::<{ PLACE + 1 }>(socket, libc::SOL_SOCKET, libc::SO_MEMINFO)?[PLACE])
}

/// Asks for large buffers: beyond the system's limit if privileged, and otherwise up to it.
pub fn enlarge_buffers(socket: &Socket, bytes: c_int) -> io::Result<()> {
    let options =
        [(libc::SO_RCVBUFFORCE, libc::SO_RCVBUF), (libc::SO_SNDBUFFORCE, libc::SO_SNDBUF)];
    options.into_iter().try_for_each(|(forced, plain)| {
        set(socket, libc::SOL_SOCKET, forced, bytes)
            .or_else(|_| set(socket, libc::SOL_SOCKET, plain, bytes))
    })
}

pub fn set_ring(socket: &Socket, which: c_int, layout: &libc::tpacket_req) -> io::Result<()> {
    set_raw(socket, libc::SOL_PACKET, which, layout)
}

/// Sets the classic BPF program that picks a member of the socket's fan-out group.
pub fn set_fanout_program(socket: &Socket, program: &mut [libc::sock_filter]) -> io::Result<()> {
    let program = libc::sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    set_raw(socket, libc::SOL_PACKET, libc::PACKET_FANOUT_DATA, &program)
}

pub fn bind(socket: &Socket, address: &RawAddress) -> io::Result<()> {
    let address = std::ptr::from_ref(address).cast();
    // SAFETY: the kernel reads `SIZE` bytes, which is all of `address`.
    check(unsafe { libc::bind(socket.as_raw_fd(), address, RawAddress::SIZE) }).map(drop)
}

pub fn interface_mtu(socket: &Socket, name: &str) -> io::Result<usize> {
    let ifr_ifru = libc::__c_anonymous_ifr_ifru { ifru_mtu: 0 };
    let mut request = libc::ifreq { ifr_name: [0; libc::IFNAMSIZ], ifr_ifru };
    for (slot, byte) in request.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name.bytes()) {
        *slot = byte as libc::c_char;
    }
    // SAFETY: SIOCGIFMTU reads the terminated name and writes `ifru_mtu`, both inside `request`.
    check(unsafe { libc::ioctl(socket.as_raw_fd(), libc::SIOCGIFMTU as _, &raw mut request) })?;
    // SAFETY: this is the member that was initialised, and that the kernel wrote.
    Ok(unsafe { request.ifr_ifru.ifru_mtu } as usize)
}

/// The bytes that a socket has taken and not yet sent. Zero if it will not say.
pub fn unsent_bytes(socket: &impl AsRawFd) -> usize {
    let mut bytes: c_int = 0;
    // SAFETY: TIOCOUTQ writes one integer.
    unsafe { libc::ioctl(socket.as_raw_fd(), libc::TIOCOUTQ, &raw mut bytes) };
    bytes.try_into().unwrap_or(0)
}

/// Has a port start or stop accepting frames for an Ethernet group.
pub fn change_membership(
    socket: &Socket,
    change: c_int,
    port: u32,
    group: [u8; 6],
) -> io::Result<()> {
    let request = libc::packet_mreq {
        mr_ifindex: port as c_int,
        mr_type: libc::PACKET_MR_MULTICAST as _,
        mr_alen: 6,
        mr_address: std::array::from_fn(|at| group.get(at).copied().unwrap_or(0)),
    };
    set_raw(socket, libc::SOL_PACKET, change, &request)
}

pub fn set_multicast_port_v4(socket: &Socket, port: u32) -> io::Result<()> {
    let any = libc::in_addr { s_addr: 0 };
    let request =
        libc::ip_mreqn { imr_multiaddr: any, imr_address: any, imr_ifindex: port as c_int };
    set_raw(socket, libc::IPPROTO_IP, libc::IP_MULTICAST_IF, &request)
}
