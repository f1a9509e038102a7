//! Gives up root once the sockets are open.

use anyhow::Context;
use nix::unistd::{Group, User, chown, getegid, geteuid, setgid, setgroups, setuid};

use crate::config::Config;

pub fn drop_to(config: &Config) -> anyhow::Result<()> {
    let user = config.process.user.as_ref().map(|name| {
        User::from_name(name)?
            .with_context(|| format!("there is no user {name}; add one, or change general.user"))
    });
    let group = config.process.group.as_ref().map(|name| {
        Group::from_name(name)?
            .with_context(|| format!("there is no group {name}; add one, or change general.group"))
    });
    let (user, group) = (user.transpose()?, group.transpose()?);
    let uid = user.as_ref().map(|user| user.uid).filter(|&uid| uid != geteuid());
    let gid =
        group.map(|group| group.gid).or(user.map(|user| user.gid)).filter(|&gid| gid != getegid());
    let change = || {
        if let Some(routing) = config.routing.as_ref().filter(|_| uid.is_some()) {
            chown(&routing.state_dir, uid, gid)?;
        }
        gid.map(|gid| setgroups(&[gid]).and_then(|()| setgid(gid))).transpose()?;
        uid.map(setuid).transpose()
    };
    change()
        .map(drop)
        .context("cannot change to general.user and general.group; start as root, or remove them")
}
