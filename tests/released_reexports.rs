//! Every path of release e8e9ed9 that leads from one crate into another.
//!
//! cargo-semver-checks guards each item in the crate that defines it, but cannot follow a re-export.
//! So what is left to check is that each of these paths still leads there. Do not update the names.

#![allow(deprecated)]

use std::any::{TypeId, type_name_of_val};

/// Requires the two paths of each pair to name one type.
macro_rules! same_types {
    ($($path:ty = $original:ty),+ $(,)?) => {
        $(assert_eq!(TypeId::of::<$path>(), TypeId::of::<$original>(), stringify!($path));)+
    };
}

/// Requires the two paths of each pair to name one function.
macro_rules! same_functions {
    ($($path:path = $original:path),+ $(,)?) => {
        $(assert_eq!(type_name_of_val(&$path), type_name_of_val(&$original));)+
    };
}

/// Each of these is a whole crate or module, so one item stands for the rest.
#[test]
fn the_root_package_reexports_crates_and_modules() {
    use ndn_router::{
        HugePages, bench, client, clock, cluster, config, control, dataplane, enrolment, launch,
        loadgen, packet, sim, status,
    };

    same_types!(
        HugePages = ndn_faces::HugePages,
        bench::Traffic = ndn_router_tools::loadgen::Traffic,
        client::Client = ndn_router_tools::client::Client,
        clock::Clock = ndn_faces::clock::Clock,
        cluster::Cluster = ndn_router_tools::cluster::Cluster,
        config::FullConfig = ndn_config::FullConfig,
        control::ControlPlane = ndn_control::ControlPlane,
        dataplane::Channels = ndn_dataplane::Channels,
        enrolment::KeyParams = ndn_router_tools::enrolment::KeyParams,
        launch::RouterProcess = ndn_router_tools::launch::RouterProcess,
        loadgen::Traffic = ndn_router_tools::loadgen::Traffic,
        packet::Name = ndn_packet::Name,
        sim::Network = ndn_sim::Network,
    );
    same_functions!(
        status::by_path = ndn_control::status::by_path,
        control::operator_prefix = ndn_management::protocol::operator_prefix,
    );
}

#[test]
fn the_strategy_module_has_all_that_an_author_needs() {
    use ndn_forwarder::strategy as original;
    use ndn_router::strategy::*;

    #[expect(dead_code, reason = "it only has to compile")]
    fn traits<S: Strategy, E: Egress>(strategy: S, egress: E) {
        fn originals(_: impl original::Strategy, _: impl ndn_forwarder::Egress) {}
        originals(strategy, egress);
    }
    same_types!(
        ChoiceError = original::ChoiceError,
        Face = original::Face,
        InRecord = original::InRecord,
        IncomingData<'_> = original::IncomingData<'_>,
        IncomingInterest<'_> = original::IncomingInterest<'_>,
        IncomingNack<'_> = original::IncomingNack<'_>,
        Measurement = original::Measurement,
        MeasurementsAccessor<'_> = original::MeasurementsAccessor<'_>,
        OutRecord = original::OutRecord,
        Registry = original::Registry,
        StrategyChoice = original::StrategyChoice,
        StrategyContext<'_, dyn Egress> = original::StrategyContext<'_, dyn Egress>,
        StrategyError = original::StrategyError,
        StrategyParameters<'_> = original::StrategyParameters<'_>,
        Suppression = original::Suppression,
        Data<'_> = ndn_packet::Data<'_>,
        DropReason = ndn_packet::counters::DropReason,
        FaceId = ndn_packet::FaceId,
        Instant = ndn_packet::Instant,
        Interest<'_> = ndn_packet::Interest<'_>,
        LinkType = ndn_packet::face::LinkType,
        NackReason = ndn_packet::NackReason,
        Name = ndn_packet::Name,
        NameRef<'_> = ndn_packet::NameRef<'_>,
        NextHop = ndn_packet::face::NextHop,
        RttEstimator = ndn_packet::time::RttEstimator,
    );
}
