//! The dates between which a certificate is valid.
//!
//! See the packet format,
//! [Certificate](https://docs.named-data.net/NDN-packet-spec/0.3/certificate.html), section
//! "SignatureInfo".

use std::fmt;
use std::time::Duration;

use chrono::{DateTime, NaiveDateTime, Utc};
use ndn_packet::DecodeError;
use ndn_packet::tlv::{Encode, Fields};

pub(crate) const VALIDITY_PERIOD: u32 = 253;
const NOT_BEFORE: u32 = 254;
const NOT_AFTER: u32 = 255;
/// The compact form of ISO 8601, in UTC, without a final `Z`.
const WIRE_DATE_FORMAT: &str = "%Y%m%dT%H%M%S";
/// A new certificate starts this long ago, so that a peer whose clock is behind accepts it.
const BACKDATING: Duration = Duration::from_secs(3600);

/// When a certificate is valid. Both ends are included.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct ValidityPeriod {
    /// The first valid second, counted from the Unix epoch.
    pub not_before: i64,
    /// The last valid second, counted from the Unix epoch.
    pub not_after: i64,
}

impl ValidityPeriod {
    /// The period for a certificate that is issued at `unix_ms` and lasts for `duration`. It starts
    /// an hour early, to allow for clocks that are behind.
    pub fn starting(unix_ms: u64, duration: Duration) -> Self {
        let now = unix_seconds(unix_ms);
        Self {
            not_before: now - BACKDATING.as_secs() as i64,
            not_after: now + duration.as_secs() as i64,
        }
    }

    /// Decodes the ValidityPeriod among `fields`, if there is one. It fails if either date is
    /// missing or malformed.
    pub fn find_in(fields: Fields<'_>) -> Result<Option<Self>, DecodeError> {
        let Some(period) = fields.get(VALIDITY_PERIOD) else { return Ok(None) };
        let dates = Fields::decode(period.value)?;
        Ok(Some(Self {
            not_before: decode_date(dates, NOT_BEFORE)?,
            not_after: decode_date(dates, NOT_AFTER)?,
        }))
    }

    /// Appends the ValidityPeriod element.
    pub(crate) fn encode_into(self, out: &mut Vec<u8>) {
        let encode_date = |seconds| to_date_time(seconds).format(WIRE_DATE_FORMAT).to_string();
        out.put_nested(VALIDITY_PERIOD, |out| {
            out.put(NOT_BEFORE, encode_date(self.not_before).as_bytes());
            out.put(NOT_AFTER, encode_date(self.not_after).as_bytes());
        });
    }

    /// Whether a time, in milliseconds since the Unix epoch, lies within the period.
    pub fn includes(self, unix_ms: u64) -> bool {
        (self.not_before..=self.not_after).contains(&unix_seconds(unix_ms))
    }

    /// The first time after `unix_ms` at which [`Self::includes`] changes, if it ever does.
    pub fn next_change(self, unix_ms: u64) -> Option<u64> {
        let changes = [self.not_before, self.not_after.saturating_add(1)];
        let next = changes.into_iter().find(|&second| second > unix_seconds(unix_ms))?;
        Some(u64::try_from(next).ok()?.saturating_mul(1000))
    }

    /// Formats seconds since the Unix epoch for people to read, as in `2027-01-15 08:00:00 UTC`.
    pub fn date(seconds: i64) -> impl fmt::Display {
        to_date_time(seconds).format("%Y-%m-%d %H:%M:%S UTC")
    }
}

/// Rounds a time down to the whole seconds that certificates use.
pub(crate) fn unix_seconds(unix_ms: u64) -> i64 {
    (unix_ms / 1000) as i64
}

/// A time that is out of range becomes the epoch.
fn to_date_time(seconds: i64) -> DateTime<Utc> {
    DateTime::from_timestamp(seconds, 0).unwrap_or_default()
}

fn decode_date(dates: Fields<'_>, kind: u32) -> Result<i64, DecodeError> {
    let text = dates.require(kind)?.text()?;
    let date = NaiveDateTime::parse_from_str(text, WIRE_DATE_FORMAT)
        .map_err(|_| DecodeError::Malformed(kind))?;
    Ok(date.and_utc().timestamp())
}
