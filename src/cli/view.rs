//! Reads the router's JSON views as the types of [`ndn_control::views`].
//!
//! Text is made from the types. `--json` prints what the router sent, since a router of another
//! release has other keys.

use anyhow::Context;
use ndn_router_tools::client::Client;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// Fetches the view at `path`.
pub(super) fn fetch<T: DeserializeOwned>(client: &mut Client, path: &str) -> anyhow::Result<T> {
    decode(&client.view(path)?)
}

pub(super) fn decode<T: DeserializeOwned>(json: &Value) -> anyhow::Result<T> {
    T::deserialize(json).context("the router's answer cannot be read")
}

/// The items of a list, each beside its JSON, for a command that prints only some or one at a time.
pub(super) fn decode_items<T: DeserializeOwned>(list: &Value) -> anyhow::Result<Vec<(T, &Value)>> {
    let items: Vec<T> = decode(list)?;
    Ok(items.into_iter().zip(list.as_array().into_iter().flatten()).collect())
}
