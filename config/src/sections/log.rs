//! The `log` section: how much each part of the router logs.
//!
//! | From | Keys |
//! |---|---|
//! | `nfd.conf` | `default_level`, and the name of any module of NFD, NLSR or ndn-cxx |
//! | Older `nlsr.conf` | `log-level` in `general`, which is the same as `routing` here |
//! | ndn-router | `faces`, `forwarder`, `management`, `routing`, `security` |
//!
//! A module's name sets the level of the whole [subsystem](SUBSYSTEMS) that does the module's work.
//! Of two keys for one subsystem, the later holds.

use tracing::level_filters::LevelFilter;

use crate::diagnostic::{Diagnostic, Result};
use crate::info::Node;
use crate::section::Section;

/// The most detailed level at which each Rust module logs.
#[derive(Debug, Clone, PartialEq, Eq)]
#[expect(clippy::exhaustive_structs, reason = "released")]
pub struct LogConfig {
    /// The level for an event that nothing in [`modules`](Self::modules) matches.
    pub default: LevelFilter,
    /// Levels by the start of an event's module path, such as `ndn_control::trust`. The longest
    /// match holds, and among equal ones the last.
    pub modules: Vec<(&'static str, LevelFilter)>,
}

/// A part of the router whose level can be set.
struct Subsystem {
    /// A key is for this subsystem if it contains one of these, in any case. The first is the
    /// subsystem's own name, and the others are parts of NFD's and NLSR's module names.
    keywords: &'static [&'static str],
    /// The crates and Rust modules that do the work. `tracing` gives each event its module's path.
    module_paths: &'static [&'static str],
}

const SECURITY: Subsystem = Subsystem {
    keywords: &["security", "validator", "authenticator"],
    module_paths: &["ndn_security", "ndn_management::dispatcher", "ndn_control::trust"],
};

const ROUTING: Subsystem = Subsystem {
    keywords: &[
        "routing",
        "nlsr",
        "sync",
        "lsdb",
        "hello",
        "adjacen",
        "sequencing",
        "certificatestore",
        "datasetinterest",
        "nameprefixtable",
        "route.",
        "update.",
    ],
    module_paths: &["ndn_routing", "ndn_control"],
};

const MANAGEMENT: Subsystem = Subsystem {
    keywords: &["management", "manager", "rib", "readvertise", "fibupdater"],
    module_paths: &["ndn_management", "ndn_control::operator"],
};

const FACES: Subsystem = Subsystem {
    keywords: &[
        "face",
        "transport",
        "channel",
        "factory",
        "linkservice",
        "fragmenter",
        "reassembler",
        "reliability",
        "netdev",
    ],
    module_paths: &["ndn_faces", "ndn_management::faces"],
};

const FORWARDER: Subsystem = Subsystem {
    keywords: &[
        "forward",
        "dataplane",
        "strategy",
        "asf",
        "nack",
        "contentstore",
        "cspolicy",
        "pit",
        "fib",
        "deadnonce",
        "measurements",
        "nametree",
    ],
    module_paths: &["ndn_forwarder", "ndn_dataplane"],
};

/// A key goes to the first that matches. The order gives `FaceManager` and `StrategyChoiceManager`
/// to management, `route.Fib` to routing, and `InternalForwarderTransport` to the faces.
const SUBSYSTEMS: [Subsystem; 5] = [SECURITY, ROUTING, MANAGEMENT, FACES, FORWARDER];

const LEVELS: [(&str, LevelFilter); 8] = [
    ("NONE", LevelFilter::OFF),
    ("FATAL", LevelFilter::ERROR),
    ("ERROR", LevelFilter::ERROR),
    ("WARN", LevelFilter::WARN),
    ("INFO", LevelFilter::INFO),
    ("DEBUG", LevelFilter::DEBUG),
    ("TRACE", LevelFilter::TRACE),
    ("ALL", LevelFilter::TRACE),
];

pub(crate) fn read(
    top: &Section<'_>,
    general: &Section<'_>,
    notes: &mut Vec<Diagnostic>,
) -> Result<LogConfig> {
    let section = top.table("log")?;
    let mut config = LogConfig {
        default: section.get("default_level", read_level)?.unwrap_or(LevelFilter::INFO),
        modules: Vec::new(),
    };
    for node in section.entries().filter(|node| !node.is("default_level")) {
        let level = read_level(node)?;
        match subsystem_of(&node.key) {
            Some(subsystem) => config.set_level(subsystem, level),
            None => notes.push(node.error(
                "has no effect: a level can be set for faces, forwarder, management, routing and \
                 security, and default_level sets all",
            )),
        }
    }
    for node in general.all("log-level") {
        config.set_level(&ROUTING, read_level(node)?);
    }
    Ok(config)
}

impl LogConfig {
    /// Applies the value of `NDN_LOG`, such as `nlsr.*=DEBUG:nfd.Forwarder=INFO`, whose form is given
    /// in ndn-cxx's manual page `ndn-log`. Returns a remark for each entry that has no effect.
    pub fn apply_ndn_log(&mut self, value: &str) -> Vec<String> {
        let mut remarks = Vec::new();
        for entry in value.split(':').filter(|entry| !entry.trim().is_empty()) {
            let (module, level) = entry.split_once('=').unwrap_or((entry, ""));
            let level = LEVELS.iter().find(|(label, _)| label.eq_ignore_ascii_case(level.trim()));
            let Some(&(_, level)) = level else {
                remarks.push(format!("NDN_LOG: {entry:?} has no effect; write it as nlsr.*=DEBUG"));
                continue;
            };
            match (module.trim(), subsystem_of(module)) {
                ("*", _) => *self = Self { default: level, modules: Vec::new() },
                ("nfd.*", _) => {
                    for subsystem in [MANAGEMENT, FACES, FORWARDER] {
                        self.set_level(&subsystem, level);
                    }
                }
                ("ndn.*", _) => self.set_level(&SECURITY, level),
                (_, Some(subsystem)) => self.set_level(subsystem, level),
                (_, None) => {
                    remarks.push(format!("NDN_LOG: {entry:?} names no part of the router"))
                }
            }
        }
        remarks
    }

    fn set_level(&mut self, subsystem: &Subsystem, level: LevelFilter) {
        for path in subsystem.module_paths {
            self.modules.push((path, level));
        }
    }
}

fn read_level(node: &Node) -> Result<LevelFilter> {
    node.choice(&LEVELS)
}

fn subsystem_of(key: &str) -> Option<&'static Subsystem> {
    let key = key.to_lowercase();
    SUBSYSTEMS.iter().find(|subsystem| subsystem.keywords.iter().any(|word| key.contains(word)))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use super::*;
    use crate::info;

    fn read_text(text: &str) -> (LogConfig, Vec<Diagnostic>) {
        let nodes = info::parse(text, "f".as_ref()).unwrap();
        let top = Section::top(&nodes);
        let mut notes = Vec::new();
        let config = read(&top, &top.table("general").unwrap(), &mut notes).unwrap();
        (config, notes)
    }

    /// Whether the workspace's sources declare the crate and each module of `module_path`. A
    /// re-export does not count, because an event carries the path of the module that it is in.
    fn is_declared(module_path: &str) -> bool {
        let mut segments = module_path.split("::");
        let package = segments.next().unwrap().replace('_', "-");
        let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        let crate_folder = workspace.join(package.trim_start_matches("ndn-"));
        let manifest = fs::read_to_string(crate_folder.join("Cargo.toml")).unwrap_or_default();
        if !manifest.contains(&format!("name = \"{package}\"")) {
            return false;
        }
        let mut folder = crate_folder.join("src");
        let mut parent = fs::read_to_string(folder.join("lib.rs")).unwrap();
        for module in segments {
            let declaration = format!("mod {module};");
            if !parent.lines().any(|line| line.ends_with(&declaration)) {
                return false;
            }
            folder.push(module);
            parent = fs::read_to_string(folder.with_extension("rs"))
                .or_else(|_| fs::read_to_string(folder.join("mod.rs")))
                .unwrap();
        }
        true
    }

    #[test]
    fn every_module_path_is_that_of_a_real_module() {
        for path in SUBSYSTEMS.iter().flat_map(|subsystem| subsystem.module_paths) {
            assert!(is_declared(path), "{path} has moved, so its log level cannot be set");
        }
        assert!(!is_declared("ndn_control::no_such_module"));
        assert!(!is_declared("ndn_no_such_crate"));
    }

    #[test]
    fn a_module_of_nfd_or_nlsr_sets_the_crates_that_do_its_work() {
        let forwarder = "forwarder Forwarder nfd.Forwarder Strategy BestRouteStrategy \
            AsfProbingModule StrategyChoice ContentStore CsPolicy Pit Fib DeadNonceList NameTree";
        let faces = "faces FaceTable FaceSystem GenericLinkService LpFragmenter LpReassembler \
            LpReliability UdpChannel TcpFactory InternalForwarderTransport NetdevBound";
        let management = "management FaceManager FibManager StrategyChoiceManager FibUpdater \
            RibService Readvertise";
        let routing = "routing Nlsr nlsr.Lsdb HelloProtocol AdjacencyList SequencingManager \
            route.Fib update.PrefixUpdateProcessor psync.FullProducer";
        let security = "security CommandAuthenticator ndn.security.Validator";
        for (keys, crates) in [
            (forwarder, &["ndn_forwarder", "ndn_dataplane"][..]),
            (faces, &["ndn_faces"]),
            (management, &["ndn_management"]),
            (routing, &["ndn_routing", "ndn_control"]),
            (security, &["ndn_security"]),
        ] {
            let expected: Vec<_> = crates.iter().map(|name| (*name, LevelFilter::DEBUG)).collect();
            for key in keys.split_whitespace() {
                let (mut config, notes) = read_text(&format!("log {{ {key} DEBUG }}"));
                config.modules.retain(|(path, _)| !path.contains("::"));
                assert_eq!(config.modules, expected, "{key}");
                assert_eq!(config.default, LevelFilter::INFO);
                assert_eq!(notes, [], "{key}");
            }
        }
    }

    #[test]
    fn the_note_for_an_unknown_module_names_every_subsystem() {
        let (config, notes) = read_text("log { PrivilegeHelper DEBUG }");
        assert_eq!(config.modules, []);
        assert!(notes[0].message.starts_with("PrivilegeHelper has no effect"));
        for subsystem in SUBSYSTEMS {
            assert!(notes[0].message.contains(subsystem.keywords[0]));
        }
    }

    #[test]
    fn the_log_level_of_nlsr_is_that_of_routing() {
        assert_eq!(read_text("general { log-level ALL }"), read_text("log { routing TRACE }"));
    }

    #[test]
    fn ndn_log_overrides_the_file() {
        let (mut config, _) = read_text("log { default_level NONE  faces INFO }");
        let remarks = config.apply_ndn_log("*=WARN:nlsr.*=DEBUG:nfd.Forwarder=ALL:x=INFO:faces");
        let (expected, _) = read_text("log { default_level WARN  routing DEBUG  forwarder TRACE }");
        assert_eq!(config, expected);
        assert_eq!(remarks.len(), 2);
    }
}
