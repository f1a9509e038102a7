//! The wire format of NFD's management protocol.

mod parameters;
mod response;

pub use parameters::{Field, Parameters};
pub use response::Response;

/// Type numbers. Those of different datasets overlap.
pub mod kind {
    pub const CONTROL_RESPONSE: u32 = 101;
    pub const STATUS_CODE: u32 = 102;
    pub const STATUS_TEXT: u32 = 103;
    pub const CONTROL_PARAMETERS: u32 = 104;
    pub const FACE_ID: u32 = 105;
    pub const COST: u32 = 106;
    pub const STRATEGY: u32 = 107;
    pub const FLAGS: u32 = 108;
    pub const EXPIRATION: u32 = 109;
    pub const ORIGIN: u32 = 111;
    pub const MASK: u32 = 112;
    pub const URI: u32 = 114;
    /// One item of a face, FIB, RIB, strategy or CS dataset.
    pub const ENTRY: u32 = 128;
    /// One next hop of a FIB entry, or one route of a RIB entry.
    pub const RECORD: u32 = 129;
    pub const LOCAL_URI: u32 = 129;
    pub const CHANNEL: u32 = 130;
    pub const CAPACITY: u32 = 131;
    pub const URI_SCHEME: u32 = 131;
    pub const COUNT: u32 = 132;
    pub const FACE_SCOPE: u32 = 132;
    pub const PERSISTENCY: u32 = 133;
    pub const LINK_TYPE: u32 = 134;
    pub const MARKING_INTERVAL: u32 = 135;
    pub const CONGESTION_THRESHOLD: u32 = 136;
    pub const MTU: u32 = 137;
    pub const FACE_QUERY: u32 = 150;
    pub const FACE_EVENT: u32 = 192;
    pub const FACE_EVENT_KIND: u32 = 193;

    pub const VERSION: u32 = 128;
    pub const START_TIME: u32 = 129;
    pub const CURRENT_TIME: u32 = 130;
    pub const NAME_TREE_ENTRIES: u32 = 131;
    pub const FIB_ENTRIES: u32 = 132;
    pub const PIT_ENTRIES: u32 = 133;
    pub const MEASUREMENT_ENTRIES: u32 = 134;
    pub const CS_ENTRIES: u32 = 135;
    pub const CS_HITS: u32 = 129;
    pub const CS_MISSES: u32 = 130;
    /// Interests, Data and Nacks, in wire order.
    pub const RECEIVED: [u32; 3] = [144, 145, 151];
    pub const SENT: [u32; 3] = [146, 147, 152];
    pub const BYTES_RECEIVED: u32 = 148;
    pub const BYTES_SENT: u32 = 149;
    pub const SATISFIED: u32 = 153;
    pub const UNSATISFIED: u32 = 154;
}
