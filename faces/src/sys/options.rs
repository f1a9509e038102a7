//! Socket options and small calls that `socket2` lacks.

use std::io;
use std::os::fd::AsRawFd;

use libc::c_int;
use socket2::Socket;

use super::address::RawAddress;
use super::errno::check;

pub(super) fn set_raw<T>(
    socket: &Socket,
    level: c_int,
    option: c_int,
    value: &T,
) -> io::Result<()> {
    let value = std::ptr::from_ref(value).cast();
    let size = size_of::<T>() as libc::socklen_t;
    // SAFETY: the kernel only reads `size` bytes of `value`, and what they point to, during the call.
    check(unsafe { libc::setsockopt(socket.as_raw_fd(), level, option, value, size) }).map(drop)
}

pub(crate) fn set(socket: &Socket, level: c_int, option: c_int, value: c_int) -> io::Result<()> {
    set_raw(socket, level, option, &value)
}

/// An option that consists of `N` integers of four bytes.
pub(crate) fn get<const N: usize>(
    socket: &Socket,
    level: c_int,
    option: c_int,
) -> io::Result<[u32; N]> {
    let mut value = [0; N];
    let mut size = size_of::<[u32; N]>() as libc::socklen_t;
    // SAFETY: the kernel writes at most `size` bytes to `value`.
    check(unsafe {
        libc::getsockopt(socket.as_raw_fd(), level, option, (&raw mut value).cast(), &raw mut size)
    })?;
    Ok(value)
}

pub(crate) fn is_receive_buffer_half_full(socket: &Socket) -> bool {
    get(socket, libc::SOL_SOCKET, libc::SO_MEMINFO).is_ok_and(|[used, size]| used > size / 2)
}

/// The datagrams that found the socket full or that its filter refused, beyond the `counted` ones.
/// It adds them to that count, which wraps.
pub(crate) fn take_dropped_datagrams(socket: &Socket, counted: &mut u32) -> usize {
    const INDEX: usize = libc::SK_MEMINFO_DROPS as usize;
    let Ok(info) = get::<{ INDEX + 1 }>(socket, libc::SOL_SOCKET, libc::SO_MEMINFO) else {
        return 0;
    };
    info[INDEX].wrapping_sub(std::mem::replace(counted, info[INDEX])) as usize
}

/// Asks for large buffers: beyond the system's limit if privileged, and otherwise up to it.
pub(crate) fn enlarge_buffers(socket: &Socket, bytes: c_int) -> io::Result<()> {
    let set_size = |option| set(socket, libc::SOL_SOCKET, option, bytes);
    set_size(libc::SO_RCVBUFFORCE).or_else(|_| set_size(libc::SO_RCVBUF))?;
    set_size(libc::SO_SNDBUFFORCE).or_else(|_| set_size(libc::SO_SNDBUF))
}

pub(crate) fn set_ring(
    socket: &Socket,
    which: c_int,
    layout: &libc::tpacket_req,
) -> io::Result<()> {
    set_raw(socket, libc::SOL_PACKET, which, layout)
}

/// Sets a classic BPF program by an option that takes a `sock_fprog`.
pub(crate) fn set_program(
    socket: &Socket,
    level: c_int,
    option: c_int,
    program: &mut [libc::sock_filter],
) -> io::Result<()> {
    let program = libc::sock_fprog { len: program.len() as u16, filter: program.as_mut_ptr() };
    set_raw(socket, level, option, &program)
}

pub(crate) fn bind(socket: &Socket, address: &RawAddress) -> io::Result<()> {
    let address = std::ptr::from_ref(address).cast();
    // SAFETY: the kernel reads `SIZE` bytes, which is all of `address`.
    check(unsafe { libc::bind(socket.as_raw_fd(), address, RawAddress::SIZE) }).map(drop)
}

/// Undoes a datagram socket's `connect`, and frees the address and port that this gave it.
pub(crate) fn disconnect(socket: &Socket) -> io::Result<()> {
    let unspecified = RawAddress::default();
    let address = std::ptr::from_ref(&unspecified).cast();
    // SAFETY: the kernel reads `SIZE` bytes, which is all of `unspecified`.
    check(unsafe { libc::connect(socket.as_raw_fd(), address, RawAddress::SIZE) }).map(drop)
}

/// How many descriptors the process may have open.
pub(crate) fn descriptor_limit() -> io::Result<libc::rlim_t> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the kernel writes one `rlimit`.
    check(unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &raw mut limit) })?;
    Ok(limit.rlim_cur)
}

/// The MTU of the interface called `name`. Any socket will do for asking.
pub(crate) fn interface_mtu(socket: &Socket, name: &str) -> io::Result<usize> {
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
pub(crate) fn unsent_bytes(socket: &impl AsRawFd) -> usize {
    let mut bytes: c_int = 0;
    // SAFETY: TIOCOUTQ writes one integer.
    unsafe { libc::ioctl(socket.as_raw_fd(), libc::TIOCOUTQ, &raw mut bytes) };
    bytes.try_into().unwrap_or(0)
}

/// Has a port start or stop accepting frames for an Ethernet group.
pub(crate) fn change_membership(
    socket: &Socket,
    change: c_int,
    port: u32,
    group: [u8; 6],
) -> io::Result<()> {
    let request = libc::packet_mreq {
        mr_ifindex: port as c_int,
        mr_type: libc::PACKET_MR_MULTICAST as _,
        mr_alen: group.len() as _,
        mr_address: std::array::from_fn(|at| group.get(at).copied().unwrap_or(0)),
    };
    set_raw(socket, libc::SOL_PACKET, change, &request)
}

/// Chooses, by its index, the interface on which the socket sends IPv4 multicast.
pub(crate) fn set_multicast_port_v4(socket: &Socket, port: u32) -> io::Result<()> {
    let any = libc::in_addr { s_addr: 0 };
    let request =
        libc::ip_mreqn { imr_multiaddr: any, imr_address: any, imr_ifindex: port as c_int };
    set_raw(socket, libc::IPPROTO_IP, libc::IP_MULTICAST_IF, &request)
}
