//! The [StatusDataset] mechanism: a snapshot of a table, published as segmented Data named
//! `PREFIX/VERSION/SEGMENT_NAME_COMPONENT`.
//!
//! [StatusDataset]: https://redmine.named-data.net/projects/nfd/wiki/StatusDataset

use std::borrow::Cow;
use std::collections::VecDeque;
use std::time::Duration;

use ndn_packet::segment::{self, SEGMENT_SIZE, Segments};
use ndn_packet::tlv::types;
use ndn_packet::{DataBuilder, DigestSigner, Instant, Interest, Name, NameRef, Now, Signer};

use crate::output::Output;
use crate::protocol::ControlResponse;

const FRESHNESS_PERIOD: Duration = Duration::from_secs(1);
/// How long a version is sure to be kept for its requester, unless a bound below is reached.
pub(crate) const RETENTION: Duration = Duration::from_secs(10);
const MAX_VERSIONS: usize = 256;
const MAX_TOTAL_BYTES: usize = 64 << 20;

/// The ContentType of a producer's refusal.
const CONTENT_TYPE_NACK: u64 = 3;

/// Whether `name` asks for a version that has been published, with or without a segment number.
pub(crate) fn names_version(name: NameRef<'_>) -> bool {
    let last_kind = name.split_last().map(|(_, last)| last.kind);
    last_kind == Some(types::VERSION_NAME_COMPONENT) || segment::split_segment(name).is_some()
}

/// Refuses the request for a dataset that has this name.
pub(crate) fn reject(name: NameRef<'_>, response: &ControlResponse, out: &mut Output) {
    let content = response.encode();
    let mut data = DataBuilder::new(name, &content);
    data.content_type = CONTENT_TYPE_NACK;
    out.send_data(&data.sign(&DigestSigner));
}

#[derive(Debug)]
struct Version {
    published_at: Instant,
    body: Body,
}

#[derive(Debug)]
enum Body {
    Signed(Segments),
    /// Each segment gets its digest when it is asked for, so that publishing tens of megabytes does
    /// not hold up the control thread.
    Unsigned {
        versioned: Name,
        content: Vec<u8>,
    },
}

impl Body {
    fn size(&self) -> usize {
        match self {
            Self::Signed(segments) => segments.size(),
            Self::Unsigned { content, .. } => content.len(),
        }
    }

    /// See [`Segments::answer`].
    fn answer(&self, interest: &Interest<'_>) -> Option<Cow<'_, [u8]>> {
        let (versioned, content) = match self {
            Self::Signed(segments) => return segments.answer(interest).map(Cow::Borrowed),
            Self::Unsigned { versioned, content } => (versioned, content),
        };
        let number = match segment::split_segment(interest.name()) {
            Some((wanted, number)) if wanted == versioned.view() => number,
            _ if interest.can_be_prefix() && versioned.view().starts_with(interest.name()) => 0,
            _ => return None,
        };
        digest_signed_segment(versioned, content, number).map(Cow::Owned)
    }
}

/// One segment of `content`, as [`Segments::publish`] would make it.
pub(crate) fn digest_signed_segment(
    versioned: &Name,
    content: &[u8],
    number: u64,
) -> Option<Vec<u8>> {
    let last = content.len().saturating_sub(1) / SEGMENT_SIZE;
    let index = usize::try_from(number).ok().filter(|&index| index <= last)?;
    let chunk = content.chunks(SEGMENT_SIZE).nth(index).unwrap_or_default();
    let name = versioned.clone().with_number(types::SEGMENT_NAME_COMPONENT, number);
    let builder = DataBuilder {
        freshness: FRESHNESS_PERIOD,
        final_segment: Some(last as u64),
        ..DataBuilder::new(name.view(), chunk)
    };
    Some(builder.sign(&DigestSigner))
}

/// The recent versions of all datasets, kept so that a requester can fetch the segments after the
/// first.
#[derive(Debug, Default)]
pub(crate) struct DatasetStore {
    /// Oldest first.
    versions: VecDeque<Version>,
    total_bytes: usize,
    last_version_number: u64,
}

impl DatasetStore {
    /// See [`Dispatcher::serve_dataset`](crate::Dispatcher::serve_dataset).
    pub(crate) fn serve(&self, interest: &Interest<'_>, now: Instant, out: &mut Output) -> bool {
        let names_version = names_version(interest.name());
        let found = self
            .versions
            .iter()
            .rev()
            .filter(|version| names_version || now - version.published_at < FRESHNESS_PERIOD)
            .find_map(|version| version.body.answer(interest));
        if let Some(segment) = found {
            out.send_data(&segment);
            return true;
        }
        if names_version {
            tracing::debug!(
                name = %interest.name(),
                reason = "no such segment is stored",
                "dropped a dataset request"
            );
        }
        names_version
    }

    /// See [`Dispatcher::publish_dataset`](crate::Dispatcher::publish_dataset).
    pub(crate) fn publish(
        &mut self,
        interest: &Interest<'_>,
        content: &[u8],
        signer: &dyn Signer,
        now: Now,
        out: &mut Output,
    ) {
        let number = self.next_version_number(now);
        let segments =
            Segments::publish(interest.name(), number, content, FRESHNESS_PERIOD, signer);
        out.send_data(segments.first());
        self.store(Body::Signed(segments), now.instant);
    }

    /// See [`Dispatcher::publish_with_digests`](crate::Dispatcher::publish_with_digests).
    pub(crate) fn publish_with_digests(
        &mut self,
        name: NameRef<'_>,
        content: Vec<u8>,
        now: Now,
        out: &mut Output,
    ) {
        let number = self.next_version_number(now);
        let versioned = name.to_name().with_number(types::VERSION_NAME_COMPONENT, number);
        if let Some(first) = digest_signed_segment(&versioned, &content, 0) {
            out.send_data(&first);
        }
        self.store(Body::Unsigned { versioned, content }, now.instant);
    }

    /// Version numbers must increase, even within a millisecond or when the clock is set back.
    fn next_version_number(&mut self, now: Now) -> u64 {
        self.last_version_number = now.unix_ms.max(self.last_version_number + 1);
        self.last_version_number
    }

    fn store(&mut self, body: Body, now: Instant) {
        self.make_room(body.size(), now);
        self.total_bytes += body.size();
        self.versions.push_back(Version { published_at: now, body });
    }

    /// Evicts old versions, and as many others as it takes to store one more of `size` bytes.
    fn make_room(&mut self, size: usize, now: Instant) {
        while let Some(oldest) = self.versions.front()
            && (now - oldest.published_at > RETENTION
                || self.versions.len() >= MAX_VERSIONS
                || self.total_bytes + size > MAX_TOTAL_BYTES)
        {
            self.total_bytes -= oldest.body.size();
            self.versions.pop_front();
        }
    }
}
