//! The reasons for which routes may fail to flow, each with its cure.

use std::fmt;

use ndn_packet::{FaceId, LinkHealth, Name};

use crate::hello::{DownReason, Impairment, Neighbor};
use crate::lsa::{LsaKind, NameLsaForm};
use crate::prefix_filter::PrefixRefusal;
use crate::settings::SyncProtocol;

/// Something that keeps routes from flowing. It is displayed as a clause about one router, for an
/// operator.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Fault {
    /// The adjacency is down, and nothing is known beyond this reason.
    Down(DownReason),
    /// The neighbour does not answer, and the Hellos that come on its face give this other name.
    Misnamed(Name),
    /// The neighbour's Hello is not trusted, and its clock is far from ours.
    WrongClock {
        /// How far its clock is ahead.
        skew_seconds: i64,
        /// The validator's reason.
        refusal: String,
    },
    /// The neighbour's name is not under this `network`, which is ours.
    OtherNetwork(Name),
    /// The neighbour uses another sync protocol.
    OtherSyncProtocol {
        /// The neighbour's protocol.
        theirs: SyncProtocol,
        /// This router's protocol.
        ours: SyncProtocol,
    },
    /// The neighbour uses our sync protocol, under another version of the sync prefix.
    OtherSyncVersion,
    /// The adjacency is up, but no sync packet has come.
    NoSync,
    /// The neighbour has announced only the LSAs of the other routing mode.
    OtherRoutingMode {
        /// Whether it is the neighbour that uses hyperbolic routing.
        is_hyperbolic: bool,
    },
    /// The neighbour's Adjacency LSA does not list this router.
    OneSided,
    /// An LSA has been announced for some time, and has not been installed.
    MissingLsa {
        /// Which of the router's LSAs it is.
        kind: LsaKind,
        /// Why its last segment failed validation, if one did.
        refusal: Option<String>,
    },
    /// The router sends Hellos on this face, but is not configured as a neighbour.
    NotListed(FaceId),
    /// The router lists a link to our name, but is not our neighbour.
    DuplicateName,
    /// The neighbour has withdrawn its links and prefixes, as a router does when it is told to stop.
    Stopped,
    /// The adjacency is up, but nothing is answered on the link.
    SilentLink,
    /// The link loses many frames, whatever their size.
    LossyLink {
        /// The share of the liveness checks that are not answered, from 0 to 100.
        percent: u8,
    },
    /// The link delivers small frames, and loses large ones.
    LargeFramesLost,
    /// The link seems clean from here, but the neighbour announces it as one that loses frames. Only the
    /// end that sends large frames can find that they are lost.
    LossyAtFarEnd,
    /// The link works at present, but has failed so often that routes go on avoiding it.
    UnsteadyLink,
    /// The router seems to be NLSR, and its Name LSA has this form, which is not ours.
    OtherNameLsaForm(NameLsaForm),
    /// The neighbour gives the link a cost that is many times ours, or a small part of it.
    OtherLinkCost {
        /// The cost in its Adjacency LSA.
        theirs: f64,
        /// The cost in ours.
        ours: f64,
    },
    /// The router's LSA of this kind is valid, but its ExpirationTime is long past.
    ExpiredLsa(LsaKind),
    /// The router advertises prefixes that get no route, and that no filter denies expressly.
    RefusedPrefixes {
        /// How many there are.
        count: usize,
        /// The first of them.
        example: Name,
        /// Why that one is refused.
        reason: PrefixRefusal,
    },
    /// The router advertises a prefix that our operator has this router advertise.
    AdvertisesOurPrefix {
        /// The first such prefix.
        example: Name,
        /// Whether there are others.
        has_more: bool,
    },
}

impl Fault {
    /// Why a link that is up is a last resort, if it is.
    pub(crate) fn of_link(link: &Neighbor) -> Option<Self> {
        match link.health() {
            _ if link.impairment() == Impairment::None => None,
            LinkHealth::Silent => Some(Self::SilentLink),
            LinkHealth::Lossy { percent } => Some(Self::LossyLink { percent }),
            LinkHealth::LosesLargeFrames => Some(Self::LargeFramesLost),
            _ => Some(Self::UnsteadyLink),
        }
    }

    /// A short, fixed word for the kind of fault.
    pub fn label(&self) -> &'static str {
        match self {
            Self::Down(DownReason::Untrusted(_)) => "neighbor_untrusted",
            Self::Down(_) => "neighbor_down",
            Self::Misnamed(_) => "neighbor_misnamed",
            Self::WrongClock { .. } => "clock",
            Self::OtherNetwork(_) => "network",
            Self::OtherSyncProtocol { .. } | Self::OtherSyncVersion | Self::NoSync => "sync",
            Self::OtherRoutingMode { .. } => "routing_mode",
            Self::OneSided => "one_sided",
            Self::MissingLsa { .. } => "missing_lsa",
            Self::NotListed(_) => "not_listed",
            Self::DuplicateName => "duplicate_name",
            Self::Stopped => "neighbor_stopped",
            Self::SilentLink => "link_silent",
            Self::LossyLink { .. } | Self::LossyAtFarEnd => "link_lossy",
            Self::LargeFramesLost => "link_loses_large_frames",
            Self::UnsteadyLink => "link_unsteady",
            Self::OtherNameLsaForm(_) => "name_lsa_format",
            Self::OtherLinkCost { .. } => "link_cost",
            Self::ExpiredLsa(_) => "expired_lsa",
            Self::AdvertisesOurPrefix { .. }
            | Self::RefusedPrefixes { reason: PrefixRefusal::OwnName, .. } => "prefix_conflict",
            Self::RefusedPrefixes { .. } => "prefix_refused",
        }
    }

    /// What the operator should do, in whole sentences.
    pub fn cure(&self) -> &'static str {
        match self {
            Self::Down(DownReason::NoLink(_)) => {
                "Check the neighbor's face-uri, the port, and this host's IP route to it."
            }
            Self::Down(DownReason::Unanswered) => {
                "Check that it is running, that its face-uri is right and no firewall is in the way, and \
                 that each of the two routers lists the other under its exact name."
            }
            Self::Down(DownReason::Untrusted(_)) | Self::MissingLsa { refusal: Some(_), .. } => {
                "Run `ndn-router check` on that router. Both need the same trust anchor, and it needs a \
                 key with a current chain of certificates that is not revoked."
            }
            Self::Down(DownReason::Damped) => {
                "Mend the link. The adjacency returns by itself within a minute."
            }
            Self::Misnamed(_) => {
                "Correct the neighbor's name in this router's file, or its face-uri if the name is right."
            }
            Self::WrongClock { .. } => "Set the clock that is wrong, and keep both right with NTP.",
            Self::OtherNetwork(_) => {
                "Give both routers the same `network` in their general sections."
            }
            Self::OtherSyncProtocol { .. } => {
                "Give every router the same `sync-protocol` in its general section."
            }
            Self::OtherSyncVersion => {
                "Upgrade the router that has the older NLSR, since all need the same version."
            }
            Self::NoSync => {
                "Check that both routers have the same `network`, and run `ndn-router doctor` there, \
                 since it may not trust this router."
            }
            Self::OtherRoutingMode { .. } => {
                "Give every router the same `state` in its hyperbolic section."
            }
            Self::OneSided => {
                "Run `ndn-router doctor` or `nlsrc status` there. It may not trust this router, may have \
                 a wrong face-uri for it, or may have changed to hyperbolic routing."
            }
            Self::MissingLsa { refusal: None, .. } => {
                "Large packets may be lost on the way. Check that the ends of each link have the same \
                 MTU, and give a tunnel's face an `mtu` that fits it."
            }
            Self::NotListed(_) => {
                "Add it to the neighbors section, or remove this router from its own."
            }
            Self::DuplicateName => "Give each router a name of its own.",
            Self::Stopped => {
                "Start it again, or remove it from the neighbors section if it has gone for good."
            }
            Self::SilentLink => {
                "Check that the neighbor is running, and the path to it in both directions."
            }
            Self::LossyLink { .. } => {
                "Check the cable, the ports' error counters and the path. Until it is mended, \
                 `reliability yes` on the face at both ends hides some of the loss."
            }
            Self::LargeFramesLost => {
                "Give the face an `mtu` that fits the path, at both ends, or raise the path's MTU."
            }
            Self::LossyAtFarEnd => "Run `ndn-router doctor` on that router, which knows more.",
            Self::UnsteadyLink => "Mend the link. Traffic returns to it by itself within a minute.",
            Self::OtherNameLsaForm(NameLsaForm::BareNames) => {
                "Set `name-lsa-format 24.08` in the general section, or upgrade that NLSR. No form \
                 suits both 24.08 and later releases."
            }
            Self::OtherNameLsaForm(NameLsaForm::WithCosts) => {
                "Remove `name-lsa-format 24.08` from the general section. No form suits both NLSR \
                 24.08 and later releases, so upgrade any router that needs it."
            }
            Self::OtherLinkCost { .. } => "Give the link the same `link-cost` at both ends.",
            Self::ExpiredLsa(_) => {
                "Set that router's clock, or ours if it is ahead, and keep both right with NTP. If the \
                 router has been retired, a neighbor is offering its old LSAs, so revoke its key."
            }
            Self::RefusedPrefixes {
                reason: PrefixRefusal::Scoped | PrefixRefusal::OwnName,
                ..
            } => {
                "Withdraw the prefix at that router. `ndn-router lsdb` marks all that are refused."
            }
            Self::RefusedPrefixes { .. } => {
                "Withdraw the prefix at that router, or change the prefix-filters section to permit or \
                 deny it. `ndn-router lsdb` marks all that are refused."
            }
            Self::AdvertisesOurPrefix { .. } => {
                "Withdraw it at one of the two, or deny it to that router in the prefix-filters \
                 section. If both are meant to serve it, list it there as `anycast`."
            }
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Down(reason) => reason.fmt(out),
            Self::Misnamed(name) => write!(
                out,
                "it does not answer Hellos, and the router on its face has the name {name}"
            ),
            Self::WrongClock { skew_seconds, refusal } => write!(
                out,
                "its clock is {skew_seconds:+} s from ours, and its Hello is not trusted: {refusal}"
            ),
            Self::OtherNetwork(ours) => {
                write!(out, "its name is not in our network {ours}, so no LSAs can pass")
            }
            Self::OtherSyncProtocol { theirs, ours } => {
                write!(out, "its sync protocol is {}, and ours is {}", theirs.label(), ours.label())
            }
            Self::OtherSyncVersion => {
                out.write_str("its sync prefix has another version than ours")
            }
            Self::NoSync => {
                out.write_str("it answers Hellos, but sends no sync packets for our network")
            }
            Self::OtherRoutingMode { is_hyperbolic: true } => {
                out.write_str("it uses hyperbolic routing, and this router uses link-state routing")
            }
            Self::OtherRoutingMode { is_hyperbolic: false } => {
                out.write_str("it uses link-state routing, and this router uses hyperbolic routing")
            }
            Self::OneSided => {
                out.write_str("it answers Hellos, but its LSAs list no link to this router")
            }
            Self::MissingLsa { kind, refusal: Some(refusal) } => {
                write!(out, "its {} LSA is not trusted: {refusal}", kind.label())
            }
            Self::MissingLsa { kind, refusal: None } => {
                write!(out, "its {} LSA is announced, but cannot be fetched", kind.label())
            }
            Self::NotListed(face) => {
                write!(out, "it sends Hellos on face {face}, but is not listed as a neighbor")
            }
            Self::DuplicateName => {
                out.write_str("it has a link to another router that has this router's name")
            }
            Self::Stopped => {
                out.write_str("it has stopped, and has withdrawn its links and prefixes")
            }
            Self::SilentLink => out.write_str("the link has gone silent, so it is a last resort"),
            Self::LossyLink { percent } => {
                write!(
                    out,
                    "the link is lossy, so it is a last resort: {percent}% of its checks are lost"
                )
            }
            Self::LargeFramesLost => {
                out.write_str("the link loses large frames, so it is a last resort")
            }
            Self::LossyAtFarEnd => out.write_str(
                "it finds that the link loses large frames or many frames, so that is a last resort",
            ),
            Self::UnsteadyLink => out.write_str(
                "the link has been silent or lossy several times, so it is still a last resort",
            ),
            Self::OtherLinkCost { theirs, ours } => write!(
                out,
                "it gives the link a cost of {theirs}, and we give it {ours}, so the higher holds both ways"
            ),
            Self::ExpiredLsa(kind) => write!(
                out,
                "its {} LSA is refused, because by our clock it expired many hours ago",
                kind.label()
            ),
            Self::RefusedPrefixes { count, example, reason } => {
                write!(out, "it advertises {example}, which is refused: {reason}")?;
                if *count > 1 {
                    write!(out, " ({count} of its prefixes are refused)")?;
                }
                Ok(())
            }
            Self::AdvertisesOurPrefix { example, has_more } => {
                let others = if *has_more { ", and others of our prefixes" } else { "" };
                write!(out, "it advertises {example}, as this router does{others}")
            }
            Self::OtherNameLsaForm(theirs) => {
                let release = match theirs {
                    NameLsaForm::BareNames => "24.08 or earlier",
                    NameLsaForm::WithCosts => "after 24.08",
                };
                write!(
                    out,
                    "its Name LSA is that of NLSR {release}, which cannot read ours, and so gets none of our prefixes"
                )
            }
        }
    }
}
