//! What a host can tell its operator about the prefixes that it propagates.

use ndn_packet::{FaceId, Instant, Name};
use ndn_security::Certificate;

/// What last became of the registration of one prefix at one gateway.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum PropagationState {
    /// No command has had its outcome yet.
    #[default]
    Pending,
    /// The gateway has accepted it.
    Registered,
    /// The gateway has answered with an error. The text is its status code and its own words.
    Refused(String),
    /// A command has timed out.
    NoReply,
    /// A command has drawn a Nack, so the router on that face is not a gateway at present.
    Nacked,
}

impl PropagationState {
    /// The word that the JSON views and the events use for it.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Registered => "registered",
            Self::Refused(_) => "refused",
            Self::NoReply | Self::Nacked => "unanswered",
        }
    }

    /// Whether no gateway has seen the command, as far as the host can tell.
    pub fn is_unanswered(&self) -> bool {
        matches!(self, Self::NoReply | Self::Nacked)
    }

    /// Why the prefix is not registered, if a command has failed.
    pub fn reason(&self) -> Option<&str> {
        match self {
            Self::Pending | Self::Registered => None,
            Self::Refused(reason) => Some(reason),
            Self::NoReply => Some("no reply"),
            Self::Nacked => Some("it does not take registrations"),
        }
    }
}

/// One prefix at one gateway.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PropagatedEntry {
    /// The face that leads to the gateway.
    pub gateway: FaceId,
    /// What has last become of it.
    pub state: PropagationState,
    /// When the gateway last accepted it.
    pub last_success: Option<Instant>,
    /// When the next refresh or retry is due.
    pub next_command: Instant,
}

/// A prefix that a host registers at its gateways.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct PropagatedPrefix {
    /// The namespace of one of the host's identities.
    pub prefix: Name,
    /// The key that signs the commands.
    pub key: Name,
    /// That key's certificate.
    pub certificate: Option<Certificate>,
    /// One for each gateway whose face is up.
    pub entries: Vec<PropagatedEntry>,
}

/// How the commands that register prefixes have ended.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CommandCounts {
    /// With success.
    pub accepted: u64,
    /// With an error.
    pub refused: u64,
    /// With a timeout or a Nack.
    pub unanswered: u64,
}

/// The host's side of prefix propagation, at one moment.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct PropagationStatus {
    /// Whether the router propagates prefixes. It can have gateways even if it does not.
    pub is_on: bool,
    /// The faces that lead to gateways, with those that are down.
    pub gateways: Vec<FaceId>,
    /// What is propagated, in the order of names.
    pub prefixes: Vec<PropagatedPrefix>,
    /// The first few prefixes of local applications that no identity covers.
    pub uncovered: Vec<Name>,
    /// How many such prefixes there are in all.
    pub uncovered_count: usize,
    /// The outcomes since the router started.
    pub commands: CommandCounts,
}

/// The registration of a prefix at a gateway has changed its state.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PropagationChange {
    /// The prefix.
    pub prefix: Name,
    /// The face that leads to the gateway.
    pub gateway: FaceId,
    /// The new state, or `None` if the host has withdrawn the prefix.
    pub state: Option<PropagationState>,
}
