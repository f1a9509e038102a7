//! Strategy names: `/localhost/nfd/strategy/NAME[/v=VERSION[/KEY~VALUE]...]`.

use ndn_packet::tlv::kind;
use ndn_packet::{Component, Name, NameRef};

use super::asf::Probing;
use super::suppression::Suppression;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Kind {
    #[default]
    BestRoute,
    Multicast,
    Access,
    Asf,
    Random,
    SelfLearning,
}

const STRATEGIES: [(Kind, &str, u64); 6] = [
    (Kind::BestRoute, "best-route", 5),
    (Kind::Multicast, "multicast", 5),
    (Kind::Access, "access", 1),
    (Kind::Asf, "asf", 5),
    (Kind::Random, "random", 1),
    (Kind::SelfLearning, "self-learning", 1),
];

/// A strategy with its parameters. The default is best-route.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StrategyChoice {
    pub(crate) kind: Kind,
    pub(super) probing: Probing,
    pub(super) suppression: Suppression,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StrategyError {
    #[error("no such strategy or version; /localhost/nfd/strategy/ has {}", known_strategies())]
    Unknown,
    #[error("the strategy has no such parameter or value: {0}")]
    Parameter(Name),
}

fn known_strategies() -> String {
    STRATEGIES.map(|(_, label, version)| format!("{label}/v={version}")).join(", ")
}

impl StrategyChoice {
    /// The strategy that `name` asks for, and its full name with the version.
    pub fn from_name(name: NameRef<'_>) -> Result<(Self, Name), StrategyError> {
        let (kind, stem, version, rest) = STRATEGIES
            .into_iter()
            .find_map(|(kind, label, version)| {
                let stem = Name::from_words(["localhost", "nfd", "strategy", label]);
                let rest = name.strip_prefix(stem.view())?;
                Some((kind, stem, version, rest))
            })
            .ok_or(StrategyError::Unknown)?;
        let mut rest = rest.components();
        // A version asks for that one or any later.
        let is_met =
            |asked: Component<'_>| asked.number_of(kind::VERSION).is_some_and(|v| v <= version);
        if !rest.next().is_none_or(is_met) {
            return Err(StrategyError::Unknown);
        }
        let (mut choice, parameters) = (Self { kind, ..Self::default() }, rest.collect::<Name>());
        let understood = parameters.view().components().all(|each| choice.set(each).is_some());
        if !understood || !choice.suppression.is_valid() || !choice.probing.is_valid() {
            return Err(StrategyError::Parameter(parameters));
        }
        Ok((choice, stem.with_number(kind::VERSION, version).join(parameters.view())))
    }

    /// Whether it needs the routes' prefix announcements.
    pub fn is_self_learning(&self) -> bool {
        self.kind == Kind::SelfLearning
    }

    fn set(&mut self, parameter: Component<'_>) -> Option<()> {
        let (key, value) = parameter.text().ok()?.split_once('~')?;
        let (is_asf, suppresses) = (
            self.kind == Kind::Asf,
            matches!(self.kind, Kind::BestRoute | Kind::Multicast | Kind::Asf),
        );
        match key {
            "probing-interval" if is_asf => self.probing.interval_ms = value.parse().ok()?,
            "max-timeouts" if is_asf => self.probing.max_timeouts = value.parse().ok()?,
            "measurements-lifetime" if is_asf => self.probing.lifetime_ms = value.parse().ok()?,
            _ if !suppresses => return None,
            "retx-suppression-initial" => self.suppression.initial_ms = value.parse().ok()?,
            "retx-suppression-max" => self.suppression.max_ms = value.parse().ok()?,
            "retx-suppression-multiplier" => self.suppression.multiplier = value.parse().ok()?,
            _ => return None,
        }
        Some(())
    }
}
