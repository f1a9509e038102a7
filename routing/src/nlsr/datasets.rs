//! The contents of NLSR's status datasets, which `nlsrc` reads (NLSR Developer's Guide, section 11).

use ndn_packet::tlv::{self, Encode};

use super::Nlsr;
use crate::lsa::{LsaKind, URI};

/// The TLV-TYPE of a next hop's cost, which differs from that of a cost in an LSA.
const DOUBLE: u32 = 134;
const NEXT_HOP: u32 = 143;
const ROUTING_TABLE: u32 = 144;
const ROUTING_TABLE_ENTRY: u32 = 145;

impl Nlsr {
    /// The content of `lsdb/names`, `lsdb/adjacencies` or `lsdb/coordinates`, not yet segmented: the
    /// LSAs of one kind, back to back. See
    /// [LSDB DataSet](https://redmine.named-data.net/projects/nlsr/wiki/LSDB_DataSet).
    pub fn lsdb_dataset(&self, kind: LsaKind) -> Vec<u8> {
        self.lsas(kind).flat_map(|lsa| lsa.encode(self.settings.name_lsa_form)).collect()
    }

    /// The content of `routing-table`, not yet segmented: each router's next hops, cheapest first. In
    /// a dry run, the hyperbolic entries follow the link-state ones. See "Routing Table Status" in
    /// [Routing Table Dataset](https://redmine.named-data.net/projects/nlsr/wiki/Routing_Table_Dataset).
    ///
    /// Each call runs the routing table calculation afresh.
    pub fn routing_table_dataset(&self) -> Vec<u8> {
        let mut entries = Vec::new();
        if self.settings.hyperbolic.uses(LsaKind::Adjacency) {
            entries.extend(self.link_state_paths());
        }
        if self.settings.hyperbolic.uses(LsaKind::Coordinate) {
            entries.extend(self.hyperbolic_paths());
        }
        let uris: Vec<_> = self.active_links().map(|link| link.uri).collect();
        tlv::encode(ROUTING_TABLE, |out| {
            for (router, mut paths) in entries {
                paths.sort_by(|a, b| a.cost.total_cmp(&b.cost));
                out.put_nested(ROUTING_TABLE_ENTRY, |out| {
                    out.put_name(router);
                    for path in paths {
                        out.put_nested(NEXT_HOP, |out| {
                            out.put(URI, uris[path.neighbor].as_bytes());
                            out.put(DOUBLE, &path.cost.to_be_bytes());
                        });
                    }
                });
            }
        })
    }
}
