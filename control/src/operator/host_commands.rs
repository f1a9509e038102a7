//! The commands that evict a gateway's hosts, and that let them back.
//!
//! Each has a [`HostSelector`] as its Uri. `evict` may have an ExpirationPeriod, for which the hosts
//! are refused.

use std::time::Duration;

use ndn_management::ControlCommand;
use ndn_management::gateway::HostSelector;
use ndn_management::protocol::{ControlParameters, ControlResponse, Field, status};
use ndn_packet::Now;

use crate::context::ControlContext;
use crate::history::EventKind;

const DEFAULT_EVICTION_PERIOD: Duration = Duration::from_secs(3600);

pub(super) fn execute(
    command: &ControlCommand,
    cause: String,
    context: &mut ControlContext,
    now: Now,
) -> Result<ControlResponse, ControlResponse> {
    let parameters = &command.parameters;
    let (selector, text) = match command.verb.as_str() {
        "evict" => {
            parameters.check_allowed(&[Field::Uri, Field::Expiration])?;
            let selector = selector_of(parameters)?;
            let period = parameters
                .number(Field::Expiration)
                .map_or(DEFAULT_EVICTION_PERIOD, Duration::from_millis);
            let count = context.manager.evict_hosts(&selector, period, now.instant)?;
            let hosts = if count == 1 { "1 host".to_owned() } else { format!("{count} hosts") };
            let text = if period.is_zero() {
                format!("evicted {hosts}, which may register again at once")
            } else {
                format!("evicted {hosts}; {selector} is refused for {} s", period.as_secs())
            };
            (selector, text)
        }
        "readmit" => {
            parameters.check_allowed(&[Field::Uri])?;
            let selector = selector_of(parameters)?;
            if !context.manager.gateway_mut().readmit(&selector, now.instant) {
                return Err(ControlResponse::new(
                    status::NOT_FOUND,
                    format!("{selector} is not evicted"),
                ));
            }
            let text = format!("the eviction of {selector} has ended");
            (selector, text)
        }
        _ => return Err(ControlResponse::unknown_command()),
    };
    tracing::info!("{text}, by {cause}");
    context.history.record(EventKind::Configuration, selector, &command.verb, Some(cause), now);
    Ok(ControlResponse::new(status::OK, text))
}

fn selector_of(parameters: &ControlParameters) -> Result<HostSelector, ControlResponse> {
    let text = parameters.text(Field::Uri).unwrap_or_default();
    text.parse().map_err(|reason: String| ControlResponse::new(status::BAD_REQUEST, reason))
}
