//! The `strategy-choice` and `cs` commands.

use std::sync::Arc;

use ndn_forwarder::{Erasure, StrategyChoice, StrategyError, Update};
use ndn_packet::Name;

use super::{Manager, Outcome};
use crate::protocol::Field::{self, Capacity, Count, Flags, Mask, Strategy};
use crate::protocol::{Parameters, Response};
use crate::{Command, Output};

const MAX_STRATEGY_CHOICES: usize = 100_000;
/// Packets that one command erases. The response says when there are more.
const ERASE_LIMIT: u64 = 256;

impl Manager {
    pub(super) fn strategy_command(
        &mut self,
        command: &Command,
        out: &mut Output,
    ) -> Result<Response, Response> {
        let parameters = &command.parameters;
        match &*command.verb {
            "set" => {
                parameters.allow(&[Field::Name, Strategy])?;
                let (prefix, asked) = (parameters.name(Field::Name)?, parameters.name(Strategy)?);
                Response::check_depth(prefix)?;
                let (choice, name) = StrategyChoice::from_name(asked.view()).map_err(|error| {
                    Response::new(
                        if error == StrategyError::Unknown { 404 } else { 409 },
                        error.to_string(),
                    )
                })?;
                if self.strategies.len() >= MAX_STRATEGY_CHOICES {
                    return Err(Response::new(503, "the strategy table is full"));
                }
                let body = Parameters::named(prefix).with_name(Strategy, &name);
                self.set_strategy(prefix, Some((choice, name)), out);
                Ok(Response::ok(body))
            }
            "unset" => {
                parameters.allow(&[Field::Name])?;
                let prefix = parameters.name(Field::Name)?;
                if prefix.view().is_empty() {
                    return Err(Response::new(400, "/ must keep a strategy"));
                }
                self.reset_strategy(prefix, out);
                Ok(Response::ok(parameters.clone()))
            }
            _ => Err(Response::unknown_command()),
        }
    }

    /// Leaves a prefix to its parent, or the root to best-route.
    pub(super) fn reset_strategy(&mut self, prefix: &Name, out: &mut Output) {
        let default = Name::from_words(["localhost", "nfd", "strategy", "best-route"]);
        self.set_strategy(
            prefix,
            StrategyChoice::from_name(default.view()).ok().filter(|_| prefix.view().is_empty()),
            out,
        );
    }

    pub(super) fn set_strategy(
        &mut self,
        prefix: &Name,
        chosen: Option<(StrategyChoice, Name)>,
        out: &mut Output,
    ) {
        let choice = chosen.as_ref().map(|(choice, _)| *choice);
        out.updates.push(Update::Strategy(prefix.clone(), choice));
        let before = match chosen {
            Some(chosen) => self.strategies.insert(prefix.clone(), chosen),
            None => self.strategies.remove(prefix),
        };
        if choice
            .into_iter()
            .chain(before.map(|(choice, _)| choice))
            .any(|choice| choice.is_self_learning())
        {
            self.learning.note_strategies(self.strategies.iter());
        }
    }

    pub(super) fn cs_command(&mut self, command: &Command, out: &mut Output) -> Outcome {
        let parameters = &command.parameters;
        match &*command.verb {
            "config" => {
                parameters.allow(&[Capacity, Flags, Mask])?;
                let mut tables = self.tables.clone();
                tables.cs_max_packets = parameters
                    .number(Capacity)
                    .map_or(tables.cs_max_packets, |n| n.min(1 << 31) as usize);
                tables.cs_admits = parameters.flag(0).unwrap_or(tables.cs_admits);
                tables.cs_serves = parameters.flag(1).unwrap_or(tables.cs_serves);
                self.set_tables(tables, out);
                let body = Parameters::default().with(Capacity, self.tables.cs_max_packets as u64);
                Ok(Some(Response::ok(body.with(Flags, self.cs_flags()))))
            }
            "erase" => {
                parameters.allow(&[Field::Name, Count])?;
                let limit = parameters.number(Count).unwrap_or(u64::MAX).min(ERASE_LIMIT);
                if limit == 0 {
                    return Err(Response::new(400, "Count must be above zero"));
                }
                let order = Arc::new(Erasure::new(
                    parameters.name(Field::Name)?.clone(),
                    limit as usize,
                    self.shards.len(),
                ));
                out.updates.push(Update::Erase(order.clone()));
                self.erasing.push((order, command.clone()));
                Ok(None)
            }
            _ => Err(Response::unknown_command()),
        }
    }

    pub(super) fn cs_flags(&self) -> u64 {
        u64::from(self.tables.cs_admits) | u64::from(self.tables.cs_serves) << 1
    }

    pub(super) fn finish_erasures(&mut self, out: &mut Output) {
        self.erasing.retain(|(order, command)| {
            let Some((erased, has_more)) = order.outcome() else { return true };
            let was_cut_short = has_more
                && command.parameters.number(Count).is_none_or(|asked| asked > ERASE_LIMIT);
            let body = Parameters::named(&order.prefix)
                .with(Capacity, was_cut_short.then_some(ERASE_LIMIT));
            command.respond(&Response::ok(body.with(Count, erased as u64)), out);
            false
        });
    }
}
