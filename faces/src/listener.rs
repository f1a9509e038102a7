//! The sockets that connections come to.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use mio::net::{TcpListener, TcpStream, UnixStream};
use socket2::{Domain, SockRef, Socket, TcpKeepalive, Type};

/// Removes its socket file when it is dropped.
#[derive(Debug)]
pub struct UnixListener {
    socket: mio::net::UnixListener,
    path: PathBuf,
}

impl UnixListener {
    /// Replaces a socket that a dead process left, but never a live one or another kind of file.
    pub fn bind(path: &Path) -> io::Result<Self> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        if let Ok(existing) = fs::symlink_metadata(path) {
            if !existing.file_type().is_socket() {
                return Err(io::Error::other("a file that is not a socket is in the way"));
            }
            match UnixStream::connect(path) {
                Err(error) if error.kind() == ErrorKind::ConnectionRefused => {
                    fs::remove_file(path)?
                }
                Err(error) if error.kind() != ErrorKind::WouldBlock => return Err(error),
                _ => {
                    return Err(io::Error::new(
                        ErrorKind::AddrInUse,
                        "another forwarder is using it",
                    ));
                }
            }
        }
        let listener = Self { socket: mio::net::UnixListener::bind(path)?, path: path.to_owned() };
        // Any user's application may connect, as with NFD; the folder's permissions can narrow that.
        fs::set_permissions(path, Permissions::from_mode(0o666))?;
        Ok(listener)
    }

    pub fn accept(&self) -> io::Result<UnixStream> {
        Ok(self.socket.accept()?.0)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }
}

impl AsRawFd for UnixListener {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

impl Drop for UnixListener {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

pub fn listen_tcp(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM.nonblocking(), None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    Ok(TcpListener::from_std(socket.into()))
}

/// Has a connection send at once, and notice within a minute when its peer has vanished.
pub fn tune_tcp(stream: &TcpStream) -> io::Result<()> {
    let (socket, gap) = (SockRef::from(stream), Duration::from_secs(15));
    socket.set_tcp_nodelay(true)?;
    socket.set_tcp_user_timeout(Some(4 * gap))?;
    socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(gap).with_interval(gap))
}
