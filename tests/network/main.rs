//! Whole networks of routers on a virtual clock.

mod forgery;
mod gateway;
mod healing;
mod random;
mod rig;
mod routing;
mod trust;
