//! The Unix socket, and who may connect to it.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, lchown};
use std::path::{Path, PathBuf};

use mio::net::UnixStream;
use socket2::{Domain, SockAddr, Socket, Type};

/// The kernel lowers it to `net.core.somaxconn`.
const ACCEPT_BACKLOG: i32 = i32::MAX;
const OWNER_BITS: u32 = 0o700;

/// Who may connect to a Unix socket. By default any user may, as with NFD.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnixAccess {
    /// The permissions of its file.
    pub mode: u32,
    /// The ID of the file's owner, or `None` for the user who made it.
    pub owner: Option<u32>,
    /// The ID of the file's group, or `None` for the one that it was made with.
    pub group: Option<u32>,
}

impl Default for UnixAccess {
    fn default() -> Self {
        Self { mode: 0o666, owner: None, group: None }
    }
}

/// The socket that local applications connect to. Dropping it removes its socket file.
#[derive(Debug)]
pub struct UnixListener {
    socket: mio::net::UnixListener,
    path: PathBuf,
    /// The owner and the group that the file was made with.
    made_by: (u32, u32),
}

impl UnixListener {
    /// Listens at `path` for any user, and makes its folder if need be. It replaces a socket that a
    /// dead process left. It fails with [`ErrorKind::AddrInUse`] for a live one, and also fails for
    /// another kind of file.
    pub fn bind(path: &Path) -> io::Result<Self> {
        Self::bind_for(path, UnixAccess::default())
    }

    /// As [`bind`](Self::bind), for those whom `access` lets in. Nobody else can connect at any time.
    pub fn bind_for(path: &Path, access: UnixAccess) -> io::Result<Self> {
        if let Some(folder) = path.parent() {
            fs::create_dir_all(folder)?;
        }
        remove_if_dead(path)?;
        let socket = Socket::new(Domain::UNIX, Type::STREAM.nonblocking(), None)?;
        // Linux makes the file with the socket's own mode.
        let as_file = File::from(OwnedFd::from(socket.try_clone()?));
        as_file.set_permissions(Permissions::from_mode(access.mode & OWNER_BITS))?;
        socket.bind(&SockAddr::unix(path)?)?;
        let file = fs::symlink_metadata(path)?;
        let listener = Self {
            socket: OwnedFd::from(socket).into(),
            path: path.to_owned(),
            made_by: (file.uid(), file.gid()),
        };
        listener.set_access(access)?;
        socket2::SockRef::from(&listener.socket).listen(ACCEPT_BACKLOG)?;
        Ok(listener)
    }

    /// Changes who may connect from now on. If it fails, nothing has changed.
    pub fn set_access(&self, access: UnixAccess) -> io::Result<()> {
        let set_mode = |mode| fs::set_permissions(&self.path, Permissions::from_mode(mode));
        let file = fs::symlink_metadata(&self.path)?;
        let owner = access.owner.unwrap_or(self.made_by.0);
        let group = access.group.unwrap_or(self.made_by.1);
        if (owner, group) != (file.uid(), file.gid()) {
            // Neither group may have, even for a moment, the rights that are meant for the other.
            set_mode(file.mode() & access.mode & OWNER_BITS)?;
            if let Err(error) = lchown(&self.path, Some(owner), Some(group)) {
                _ = set_mode(file.mode());
                let message = format!("it cannot be given to group {group} ({error})");
                return Err(io::Error::other(message));
            }
        }
        set_mode(access.mode)
    }

    /// Takes a waiting connection, or fails with [`ErrorKind::WouldBlock`] if there is none.
    pub fn accept(&self) -> io::Result<UnixStream> {
        Ok(self.socket.accept()?.0)
    }

    /// Where the socket file is, as it was given to [`Self::bind`].
    pub fn path(&self) -> &Path {
        &self.path
    }
}

fn remove_if_dead(path: &Path) -> io::Result<()> {
    let Ok(existing) = fs::symlink_metadata(path) else { return Ok(()) };
    if !existing.file_type().is_socket() {
        return Err(io::Error::other("a file that is not a socket is in the way"));
    }
    match UnixStream::connect(path) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::new(ErrorKind::AddrInUse, "another forwarder is using it")),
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
