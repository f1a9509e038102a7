//! [StrategyChoice]: the commands `strategy-choice/set` and `unset`, and the dataset
//! `strategy-choice/list`. The table is that of the NFD Developer's Guide, section 3.6.
//!
//! [StrategyChoice]: https://redmine.named-data.net/projects/nfd/wiki/StrategyChoice

use std::collections::BTreeMap;

use ndn_forwarder::strategy::{ChoiceError, Registry};
use ndn_forwarder::{StrategyChoice, Update};
use ndn_packet::Name;
use ndn_packet::NameRef;
use ndn_packet::tlv::Encode;

use crate::output::Output;
use crate::protocol::{ControlParameters, ControlResponse, Field, status, types};

const MAX_STRATEGY_CHOICES: usize = 100_000;

/// An entry of the Strategy Choice table.
struct ChosenStrategy {
    choice: StrategyChoice,
    /// The strategy's name with its version and parameters.
    full_name: Name,
}

/// The Strategy Choice table, of which each worker has a copy.
pub(super) struct StrategyChoiceManager {
    registry: Registry,
    /// It always has an entry for the root.
    table: BTreeMap<Name, ChosenStrategy>,
    /// What the configuration last gave, from a prefix to a strategy's name.
    configured: BTreeMap<Name, Name>,
    /// Whether a prefix has gained or lost self-learning since that was last asked.
    has_self_learning_changed: bool,
}

impl StrategyChoiceManager {
    pub(super) fn new(registry: Registry, out: &mut Output) -> Self {
        let mut manager = Self {
            registry,
            table: BTreeMap::new(),
            configured: BTreeMap::new(),
            has_self_learning_changed: false,
        };
        manager.unset_strategy(&Name::default(), out);
        manager
    }

    pub(super) fn registry(&self) -> &Registry {
        &self.registry
    }

    pub(super) fn entry_count(&self) -> usize {
        self.table.len()
    }

    /// Each prefix in order, with its strategy's full name.
    pub(super) fn entries(&self) -> impl DoubleEndedIterator<Item = (&Name, &Name)> {
        self.table.iter().map(|(prefix, chosen)| (prefix, &chosen.full_name))
    }

    /// The entry that decides on `name`.
    pub(super) fn longest_match(&self, name: NameRef<'_>) -> Option<(&Name, &Name)> {
        let entries = std::iter::once(NameRef::default())
            .chain(name.prefixes())
            .filter_map(|prefix| self.table.get_key_value(prefix.as_bytes()));
        let longest = entries.max_by_key(|(prefix, _)| prefix.view().as_bytes().len());
        longest.map(|(prefix, chosen)| (prefix, &chosen.full_name))
    }

    /// `strategy-choice/set`.
    pub(super) fn set(
        &mut self,
        parameters: &ControlParameters,
        out: &mut Output,
    ) -> Result<ControlParameters, ControlResponse> {
        parameters.check_allowed(&[Field::Name, Field::Strategy])?;
        let prefix = parameters.name(Field::Name)?;
        let strategy = parameters.name(Field::Strategy)?;
        ControlResponse::check_depth(prefix)?;
        if self.table.len() >= MAX_STRATEGY_CHOICES {
            let text = "the strategy table is full";
            return Err(ControlResponse::new(status::SERVICE_UNAVAILABLE, text));
        }
        let chosen = self.choose_strategy(strategy).map_err(error_response)?;
        let body = ControlParameters::named(prefix).with_name(Field::Strategy, &chosen.full_name);
        self.set_strategy(prefix, Some(chosen), out);
        Ok(body)
    }

    /// `strategy-choice/unset`.
    pub(super) fn unset(
        &mut self,
        parameters: &ControlParameters,
        out: &mut Output,
    ) -> Result<ControlParameters, ControlResponse> {
        parameters.check_allowed(&[Field::Name])?;
        let prefix = parameters.name(Field::Name)?;
        if prefix.view().is_empty() {
            return Err(ControlResponse::new(status::BAD_REQUEST, "/ must keep a strategy"));
        }
        self.unset_strategy(prefix, out);
        Ok(parameters.clone())
    }

    pub(super) fn list_dataset(&self) -> Vec<u8> {
        let mut content = Vec::new();
        for (prefix, strategy) in self.entries() {
            content.put_nested(types::STRATEGY_CHOICE, |out| {
                out.put_name(prefix.view());
                out.put_nested(types::STRATEGY, |out| out.put_name(strategy.view()));
            });
        }
        content
    }

    /// Applies the difference from the last configuration, and leaves all other prefixes alone.
    pub(super) fn configure(&mut self, after: BTreeMap<Name, Name>, out: &mut Output) {
        let before = std::mem::replace(&mut self.configured, after.clone());
        for prefix in before.keys() {
            if !after.contains_key(prefix) {
                self.unset_strategy(prefix, out);
            }
        }
        for (prefix, name) in &after {
            if before.get(prefix) == Some(name) {
                continue;
            }
            match self.choose_strategy(name) {
                Ok(chosen) => self.set_strategy(prefix, Some(chosen), out),
                Err(error) => tracing::error!("{prefix} cannot have the strategy {name}: {error}"),
            }
        }
    }

    /// The prefixes that have the self-learning strategy, if they have changed since the last call.
    pub(super) fn take_self_learning_prefixes(&mut self) -> Option<Vec<Name>> {
        if !std::mem::take(&mut self.has_self_learning_changed) {
            return None;
        }
        let learning = self.table.iter().filter(|(_, chosen)| chosen.choice.is_self_learning());
        Some(learning.map(|(prefix, _)| prefix.clone()).collect())
    }

    /// Lets a prefix inherit its parent's strategy. The root gets best-route.
    fn unset_strategy(&mut self, prefix: &Name, out: &mut Output) {
        let best_route = Name::from_words(["localhost", "nfd", "strategy", "best-route"]);
        let is_root = prefix.view().is_empty();
        let chosen = if is_root { self.choose_strategy(&best_route).ok() } else { None };
        self.set_strategy(prefix, chosen, out);
    }

    fn choose_strategy(&self, name: &Name) -> Result<ChosenStrategy, ChoiceError> {
        let (choice, full_name) = self.registry.choose(name.view())?;
        Ok(ChosenStrategy { choice, full_name })
    }

    fn set_strategy(&mut self, prefix: &Name, chosen: Option<ChosenStrategy>, out: &mut Output) {
        let choice = chosen.as_ref().map(|chosen| chosen.choice);
        out.updates.push(Update::Strategy(prefix.clone(), choice));
        let before = match chosen {
            Some(chosen) => self.table.insert(prefix.clone(), chosen),
            None => self.table.remove(prefix),
        };
        let is_self_learning = choice.is_some_and(|choice| choice.is_self_learning());
        let was_self_learning = before.is_some_and(|before| before.choice.is_self_learning());
        self.has_self_learning_changed |= is_self_learning || was_self_learning;
    }
}

/// The response to a strategy that cannot be chosen. The codes 404 and 409 are NFD's.
fn error_response(error: ChoiceError) -> ControlResponse {
    let code = match error {
        ChoiceError::Unknown(_) => status::NOT_FOUND,
        ChoiceError::TooManyInstances => status::SERVICE_UNAVAILABLE,
        _ => status::CONFLICT,
    };
    ControlResponse::new(code, error.to_string())
}
