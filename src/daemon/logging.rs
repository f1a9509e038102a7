//! The log: one line for each event on standard error, in a form that suits journald or a terminal.

use std::fmt::{self, Write as _};
use std::io::Write as _;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use ahash::AHashMap;
use parking_lot::{Mutex, RwLock};
use tracing::field::Field;
use tracing::level_filters::LevelFilter;
use tracing::{Event, Level, Metadata, Subscriber, callsite, span};

use crate::config::LogConfig;

/// Peers can cause most events, so each place in the code may log only so often. Debugging is exempt.
const LINES_PER_WINDOW: u32 = 20;
const WINDOW: Duration = Duration::from_secs(10);
const MAX_LINE_CHARS: usize = 2000;

static LEVELS: LazyLock<RwLock<LogConfig>> =
    LazyLock::new(|| RwLock::new(LogConfig { default: LevelFilter::INFO, modules: Vec::new() }));

/// Sets the levels, and starts the log if this is the first call.
pub fn configure(config: &LogConfig) {
    LEVELS.write().clone_from(config);
    _ = tracing::subscriber::set_global_default(Log {
        is_journal: std::env::var_os("JOURNAL_STREAM").is_some(),
        windows: Mutex::default(),
    });
    callsite::rebuild_interest_cache();
}

struct Window {
    opened: Instant,
    lines: u32,
}

struct Log {
    /// The journal adds the time, and reads the level from a prefix.
    is_journal: bool,
    windows: Mutex<AHashMap<callsite::Identifier, Window>>,
}

impl Log {
    /// `None` to leave this line out; otherwise how many like it were.
    fn admit(&self, metadata: &'static Metadata<'static>) -> Option<u32> {
        let (mut windows, now) = (self.windows.lock(), Instant::now());
        let window = windows.entry(metadata.callsite()).or_insert(Window { opened: now, lines: 0 });
        if now - window.opened >= WINDOW {
            return Some(
                std::mem::replace(window, Window { opened: now, lines: 1 })
                    .lines
                    .saturating_sub(LINES_PER_WINDOW),
            );
        }
        window.lines = window.lines.saturating_add(1);
        (window.lines <= LINES_PER_WINDOW).then_some(0)
    }
}

/// Control characters are spelt out, so that no text from outside can forge a line or steer a terminal.
pub fn printable(text: &str) -> String {
    let spelt =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    text.chars().take(MAX_LINE_CHARS).map(spelt).collect()
}

impl Subscriber for Log {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        let levels = LEVELS.read();
        let named = levels
            .modules
            .iter()
            .filter(|(path, _)| metadata.target().starts_with(path))
            .max_by_key(|(path, _)| path.len());
        *metadata.level() <= named.map_or(levels.default, |(_, level)| *level)
    }

    fn event(&self, event: &Event<'_>) {
        let level = *event.metadata().level();
        let Some(left_out) =
            (if level > Level::INFO { Some(0) } else { self.admit(event.metadata()) })
        else {
            return;
        };
        let mut message = String::new();
        event.record(&mut |_: &Field, value: &dyn fmt::Debug| _ = write!(message, "{value:?}"));
        let head = match self.is_journal {
            true => format!(
                "<{}>",
                [Level::ERROR, Level::WARN, Level::INFO]
                    .iter()
                    .zip([3, 4, 6])
                    .find(|known| *known.0 == level)
                    .map_or(7, |known| known.1)
            ),
            false => {
                let time = chrono::DateTime::from_timestamp_millis(crate::clock::unix_ms() as i64)
                    .unwrap_or_default();
                format!("{} {level:5} ", time.format("%Y-%m-%dT%H:%M:%S%.3fZ"))
            }
        };
        let tail = if left_out > 0 {
            format!(" ({left_out} like this were left out)")
        } else {
            String::new()
        };
        _ = std::io::stderr()
            .write_all(format!("{head}{}{tail}\n", printable(&message)).as_bytes());
    }

    // The router logs only events.
    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }
    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}
    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}
    fn enter(&self, _: &span::Id) {}
    fn exit(&self, _: &span::Id) {}
}
