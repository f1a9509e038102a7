//! Turns the names that the configuration gives the Unix socket's owners into IDs.

use anyhow::Context;
use ndn_config::FullConfig;
use ndn_faces::listener::UnixAccess;
use nix::unistd::{Group, Uid};

use crate::daemon::privileges;

/// Who may connect to the Unix socket, and the `unix.group` that this was worked out for.
#[derive(Clone)]
pub(super) struct ResolvedAccess {
    pub(super) access: UnixAccess,
    group_name: Option<String>,
    /// The group that the router changes to when it gives up root.
    own_group: Option<u32>,
}

impl ResolvedAccess {
    /// The socket belongs to the user that the router becomes, so that a reload can still change it.
    pub(super) fn at_start(config: &FullConfig) -> anyhow::Result<Self> {
        let process = &config.core.process;
        let user = process.user.as_deref().map(privileges::find_user).transpose()?;
        let group = process.group.as_deref().map(privileges::find_group).transpose()?;
        let mut access = UnixAccess::default();
        if Uid::effective().is_root() {
            let own_group = group.map(|group| group.gid).or(user.as_ref().map(|user| user.gid));
            access.owner = user.map(|user| user.uid.as_raw());
            access.group = own_group.map(|group| group.as_raw());
        }
        Self { access, group_name: None, own_group: access.group }.updated(config)
    }

    /// A lookup may wait for a directory server, so there is one only if the group has changed.
    pub(super) fn updated(&self, config: &FullConfig) -> anyhow::Result<Self> {
        let mut new = self.clone();
        new.access.mode = config.listeners.unix_mode;
        new.group_name.clone_from(&config.listeners.unix_group);
        if new.group_name != self.group_name {
            let group = new.group_name.as_deref().map(find_socket_group).transpose()?;
            new.access.group = group.or(self.own_group);
        }
        Ok(new)
    }
}

/// The ID for a value of `unix.group`. A number needs no name, as in a container it may have none.
pub(in crate::daemon) fn find_socket_group(name: &str) -> anyhow::Result<u32> {
    // chown(2) takes the largest number to mean no change.
    let number = name.parse().ok().filter(|&number| number != u32::MAX);
    let named = Group::from_name(name)?.map(|group| group.gid.as_raw());
    named.or(number).with_context(|| {
        format!("there is no group {name}; add one, or change face_system.unix.group")
    })
}
