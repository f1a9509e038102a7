//! The byte stream under a WebSocket: TCP, with or without TLS. Nothing here blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;

use mio::net::TcpStream;
use rustls::ServerConnection;

/// The most that one call of [`Socket::discard_input`] reads.
const DISCARD_SIZE: u64 = 128 << 10;

pub(super) struct Socket {
    tcp: TcpStream,
    tls: Option<Box<ServerConnection>>,
    /// Counts down the bytes still to be written, since `tungstenite` does not tell how many it has
    /// buffered.
    pub(super) unsent: usize,
}

impl Socket {
    pub(super) fn new(tcp: TcpStream, tls: Option<ServerConnection>) -> Self {
        Self { tcp, tls: tls.map(Box::new), unsent: 0 }
    }

    /// The bytes that wait outside the kernel. It is not zero while TLS has records to write.
    pub(super) fn backlog_bytes(&self) -> usize {
        self.unsent + usize::from(self.tls.as_ref().is_some_and(|tls| tls.wants_write()))
    }

    /// Tells the client that what it has been sent is complete (RFC 8446, section 6.1). If that would
    /// block, call it again.
    pub(super) fn finish(&mut self) -> io::Result<()> {
        if let Some(tls) = &mut self.tls {
            tls.send_close_notify();
        }
        self.flush()?;
        self.tcp.shutdown(Shutdown::Write)
    }

    /// Throws away some of what has come, and returns whether the client will send no more.
    pub(super) fn discard_input(&mut self) -> bool {
        match io::copy(&mut (&self.tcp).take(DISCARD_SIZE), &mut io::sink()) {
            Ok(size) => size < DISCARD_SIZE,
            Err(error) => error.kind() != ErrorKind::WouldBlock,
        }
    }
}

impl Read for Socket {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let Some(tls) = &mut self.tls else { return self.tcp.read(buffer) };
            match tls.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                outcome => return outcome,
            }
            tls.read_tls(&mut self.tcp)?;
            let outcome = tls.process_new_packets();
            // The records may call for a reply or an alert. What does not fit is written later.
            _ = self.flush();
            outcome.map_err(io::Error::other)?;
        }
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.flush()?;
        let size = match &mut self.tls {
            Some(tls) => tls.writer().write(bytes)?,
            None => self.tcp.write(bytes)?,
        };
        self.unsent = self.unsent.saturating_sub(size);
        Ok(size)
    }

    fn flush(&mut self) -> io::Result<()> {
        while let Some(tls) = self.tls.as_mut().filter(|tls| tls.wants_write()) {
            tls.write_tls(&mut self.tcp)?;
        }
        Ok(())
    }
}
