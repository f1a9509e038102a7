//! Strategy names: `/localhost/nfd/strategy/NAME[/v=VERSION[/KEY~VALUE]...]`.

use ndn_packet::tlv::kind;
use ndn_packet::{Component, Name, NameRef};

use super::suppression::Suppression;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    BestRoute,
    Multicast,
}

const STRATEGIES: [(Kind, &str, u64); 2] =
    [(Kind::BestRoute, "best-route", 5), (Kind::Multicast, "multicast", 5)];

/// A strategy with its parameters. The default is best-route.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StrategyChoice {
    pub(super) kind: Kind,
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
        if !understood || !choice.suppression.is_valid() {
            return Err(StrategyError::Parameter(parameters));
        }
        Ok((choice, stem.with_number(kind::VERSION, version).join(parameters.view())))
    }

    fn set(&mut self, parameter: Component<'_>) -> Option<()> {
        let (key, value) = parameter.text().ok()?.split_once('~')?;
        match key {
            "retx-suppression-initial" => self.suppression.initial_ms = value.parse().ok()?,
            "retx-suppression-max" => self.suppression.max_ms = value.parse().ok()?,
            "retx-suppression-multiplier" => self.suppression.multiplier = value.parse().ok()?,
            _ => return None,
        }
        Some(())
    }
}
