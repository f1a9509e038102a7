//! Turns changes of the links to neighbours into events.

use ndn_packet::{FaceId, Name, Now};
use ndn_routing::{Fault, NeighborStatus, Nlsr};

use crate::history::{EventKind, History};

/// A link that was up when it was last looked at.
struct KnownLink {
    neighbor: Name,
    uri: String,
    faces: Vec<FaceId>,
    /// The word for why it was a last resort.
    impairment: Option<&'static str>,
}

impl KnownLink {
    fn is(&self, link: &NeighborStatus) -> bool {
        self.faces == link.faces && self.neighbor == link.settings.name
    }
}

#[derive(Default)]
pub(super) struct LinkTracker {
    up: Vec<KnownLink>,
}

impl LinkTracker {
    /// Records what has changed since the last call, and returns the last change as a clause.
    pub(super) fn record(
        &mut self,
        nlsr: Option<&Nlsr>,
        history: &mut History,
        now: Now,
    ) -> Option<String> {
        let links_up = || nlsr.into_iter().flat_map(Nlsr::link_faults);
        let known = self.up.iter().map(|link| (&link.faces, &link.neighbor, link.impairment));
        let present = links_up().map(|(link, fault)| {
            (&link.faces, &link.settings.name, fault.as_ref().map(impairment))
        });
        if known.eq(present) {
            return None;
        }

        let mut last_change = None;
        let mut record = |link: &KnownLink, change: &str, mut cause: String| {
            let name = &link.neighbor;
            let links = nlsr.into_iter().flat_map(Nlsr::neighbors);
            if links.filter(|other| other.settings.name == *name).count() > 1 {
                cause += &format!(" (link {})", link.uri);
            }
            history.record(EventKind::Adjacency, name, change, Some(cause), now);
            last_change = Some(match change {
                "up" => format!("the adjacency with {name} came up"),
                "down" => format!("the adjacency with {name} went down"),
                _ => format!("the link to {name} is {change}"),
            });
        };
        let mut former = std::mem::take(&mut self.up);
        for (status, fault) in links_up() {
            let link = KnownLink {
                neighbor: status.settings.name.clone(),
                uri: status.settings.uri.clone(),
                faces: status.faces.clone(),
                impairment: fault.as_ref().map(impairment),
            };
            let before = former.extract_if(.., |known| known.is(status)).next();
            if before.is_none() {
                record(&link, "up", "it answers Hellos".into());
            }
            if before.and_then(|before| before.impairment) != link.impairment {
                let cause = fault.map_or("the link works again".into(), |fault| fault.to_string());
                record(&link, link.impairment.unwrap_or("restored"), cause);
            }
            self.up.push(link);
        }
        for link in &former {
            record(link, "down", why_down(link, nlsr, now));
        }
        last_change
    }
}

fn impairment(fault: &Fault) -> &'static str {
    match fault {
        Fault::SilentLink => "silent",
        Fault::LossyLink { .. } => "lossy",
        Fault::LargeFramesLost => "losing large frames",
        _ => "unsteady",
    }
}

fn why_down(link: &KnownLink, nlsr: Option<&Nlsr>, now: Now) -> String {
    let reports = nlsr.into_iter().flat_map(|nlsr| nlsr.neighbor_reports(now.instant));
    let reports: Vec<_> =
        reports.filter(|report| report.status.settings.name == link.neighbor).collect();
    if reports.is_empty() {
        return "it is no longer a neighbor".into();
    }
    let same = reports
        .into_iter()
        .find(|report| report.status.settings.uri == link.uri && report.status.down.is_some());
    let fault = same.and_then(|report| report.fault);
    fault.map_or("its link was changed or removed".into(), |fault| fault.to_string())
}
