//! Gives up root once the sockets are open.

use anyhow::Context;
use ndn_config::Config;
use ndn_dataplane::Channels;
use nix::unistd::{
    Gid, Group, Uid, User, chown, getegid, geteuid, getgroups, setegid, seteuid, setgid, setgroups,
    setuid,
};

use super::sockets;

/// Becomes `general.user` and `general.group`. First it prepares `channels` and the state folder,
/// so that they still work afterwards.
pub(super) fn drop_to(config: &Config, channels: &mut [Channels]) -> anyhow::Result<()> {
    let (new_uid, new_gid) = new_identity(config)?;
    if let Some(uid) = new_uid {
        sockets::prepare_for_user(channels, uid);
    }
    change_identity(config, new_uid, new_gid)
        .context("cannot change to general.user and general.group; start as root, or remove them")
}

/// Runs `work` with the rights that [`drop_to`] would leave to the whole process, and then takes root back.
/// Returns `None` if that would change nothing, or if this process cannot do it.
pub(super) fn with_rights_of<T>(
    config: &Config,
    work: impl FnOnce() -> T,
) -> nix::Result<Option<T>> {
    let (uid, gid) = new_identity(config).unwrap_or_default();
    let Some(uid) = uid.filter(|_| geteuid().is_root()) else { return Ok(None) };
    let own_gid = getegid();
    let own_groups = getgroups()?;
    let change_group = |gid| setgroups(&[gid]).and_then(|()| setegid(gid));
    // The root of a user namespace may be unable to.
    let outcome =
        gid.map_or(Ok(()), change_group).and_then(|()| seteuid(uid)).ok().map(|()| work());
    seteuid(Uid::from_raw(0))?;
    setegid(own_gid)?;
    if getgroups()? != own_groups {
        setgroups(&own_groups)?;
    }
    Ok(outcome)
}

/// The user and the group to change to. A process that already has one needs no privilege to keep it.
fn new_identity(config: &Config) -> anyhow::Result<(Option<Uid>, Option<Gid>)> {
    let user = config.process.user.as_deref().map(find_user).transpose()?;
    let group = config.process.group.as_deref().map(find_group).transpose()?;
    let wanted_uid = user.as_ref().map(|user| user.uid);
    let wanted_gid = group.map(|group| group.gid).or(user.map(|user| user.gid));
    Ok((wanted_uid.filter(|&uid| uid != geteuid()), wanted_gid.filter(|&gid| gid != getegid())))
}

pub(super) fn find_user(name: &str) -> anyhow::Result<User> {
    User::from_name(name)?
        .with_context(|| format!("there is no user {name}; add one, or change general.user"))
}

pub(super) fn find_group(name: &str) -> anyhow::Result<Group> {
    Group::from_name(name)?
        .with_context(|| format!("there is no group {name}; add one, or change general.group"))
}

/// The user changes last, because each of the other steps needs root.
fn change_identity(config: &Config, uid: Option<Uid>, gid: Option<Gid>) -> nix::Result<()> {
    if let Some(routing) = &config.routing
        && uid.is_some()
    {
        chown(&routing.state_dir, uid, gid)?;
    }
    if let Some(gid) = gid {
        setgroups(&[gid])?;
        setgid(gid)?;
    }
    if let Some(uid) = uid {
        setuid(uid)?;
    }
    Ok(())
}
