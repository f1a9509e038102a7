//! The XDP program that sends a port's NDN frames to AF_XDP sockets.
//!
//! It is 19 instructions, assembled here so that building needs no BPF compiler.

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};

use ndn_packet::face::MacAddress;

use super::check;

const MAP_CREATE: i32 = 0;
const MAP_UPDATE: i32 = 2;
const PROGRAM_LOAD: i32 = 5;
const LINK_CREATE: i32 = 28;
const MAP_OF_SOCKETS: u32 = 17;
const PROGRAM_OF_XDP: u32 = 6;
const ATTACH_TO_XDP: u32 = 37;

#[derive(Clone, Copy)]
#[repr(C)]
struct Instruction {
    code: u8,
    registers: u8,
    offset: i16,
    immediate: i32,
}

fn assemble(ethertype: u16, own: MacAddress, sockets: RawFd) -> [Instruction; 19] {
    const LOAD_WORD: u8 = 0x61;
    const LOAD_HALF: u8 = 0x69;
    const LOAD_MAP: u8 = 0x18;
    const COPY: u8 = 0xbf;
    const SET: u8 = 0xb7;
    const ADD: u8 = 0x07;
    const SKIP_IF_ABOVE: u8 = 0x2d;
    const SKIP_UNLESS_EQUAL: u8 = 0x56;
    const CALL: u8 = 0x85;
    const EXIT: u8 = 0x95;
    const REDIRECT_BY_MAP: i32 = 51;
    const PASS: i32 = 2;
    let step = |code, to: u8, from: u8, offset, immediate| {
        let registers =
            if cfg!(target_endian = "little") { from << 4 | to } else { to << 4 | from };
        Instruction { code, registers, offset, immediate }
    };
    let (MacAddress([a, b, c, d, e, f]), ethertype) = (own, ethertype.to_be().into());
    [
        // Every skip leads to the last two instructions, which leave the frame to the kernel.
        step(LOAD_WORD, 2, 1, 0, 0), // its start
        step(LOAD_WORD, 3, 1, 4, 0), // its end
        step(COPY, 4, 2, 0, 0),
        step(ADD, 4, 0, 0, 14),
        step(SKIP_IF_ABOVE, 4, 3, 12, 0),
        step(LOAD_HALF, 4, 2, 12, 0),
        step(SKIP_UNLESS_EQUAL, 4, 0, 10, ethertype),
        step(LOAD_WORD, 4, 2, 0, 0),
        step(SKIP_UNLESS_EQUAL, 4, 0, 8, i32::from_ne_bytes([a, b, c, d])),
        step(LOAD_HALF, 4, 2, 4, 0),
        step(SKIP_UNLESS_EQUAL, 4, 0, 6, u16::from_ne_bytes([e, f]).into()),
        step(LOAD_WORD, 2, 1, 16, 0), // its queue
        step(LOAD_MAP, 1, 1, 0, sockets),
        step(0, 0, 0, 0, 0),
        step(SET, 3, 0, 0, PASS), // if that queue has no socket
        step(CALL, 0, 0, 0, REDIRECT_BY_MAP),
        step(EXIT, 0, 0, 0, 0),
        step(SET, 0, 0, 0, PASS),
        step(EXIT, 0, 0, 0, 0),
    ]
}

/// Two neighbouring 32-bit fields of `union bpf_attr`.
fn pair(first: u32, second: u32) -> u64 {
    let (low, high) =
        if cfg!(target_endian = "little") { (first, second) } else { (second, first) };
    u64::from(high) << 32 | u64::from(low)
}

fn pointer<T: ?Sized>(value: &T) -> u64 {
    std::ptr::from_ref(value).expose_provenance() as u64
}

fn bpf(command: i32, attributes: &[u64]) -> io::Result<usize> {
    // SAFETY: for the commands above, the kernel only reads the attributes and what they point to.
    check(unsafe {
        libc::syscall(libc::SYS_bpf, command, attributes.as_ptr(), size_of_val(attributes))
    })
}

fn create(command: i32, attributes: &[u64]) -> io::Result<OwnedFd> {
    // SAFETY: these commands return a new descriptor, which nothing else owns.
    bpf(command, attributes).map(|descriptor| unsafe { OwnedFd::from_raw_fd(descriptor as RawFd) })
}

/// Steers frames of `ethertype` for the address `own` to the socket of their queue. The kernel
/// detaches the program when the result is closed, however the process ends.
pub fn attach(
    port: u32,
    ethertype: u16,
    own: MacAddress,
    sockets: &[RawFd],
) -> io::Result<OwnedFd> {
    let map = create(MAP_CREATE, &[pair(MAP_OF_SOCKETS, 4), pair(4, sockets.len() as u32)])?;
    for (queue, socket) in (0u32..).zip(sockets) {
        bpf(MAP_UPDATE, &[pair(map.as_raw_fd() as u32, 0), pointer(&queue), pointer(socket), 0])?;
    }
    let code = assemble(ethertype, own, map.as_raw_fd());
    let program = create(
        PROGRAM_LOAD,
        &[pair(PROGRAM_OF_XDP, code.len() as u32), pointer(&code), pointer(c"MIT")],
    )?;
    create(LINK_CREATE, &[pair(program.as_raw_fd() as u32, port), pair(ATTACH_TO_XDP, 0)])
}
