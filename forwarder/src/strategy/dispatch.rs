//! How the pipelines call the triggers of a chosen strategy.
//!
//! A built-in strategy is reached by a `match`, and may be inlined. Only another one costs a call
//! through a pointer.

use ndn_packet::face::NextHop;
use ndn_packet::{FaceId, Instant, Interest, NackReason, Nonce};

use super::choice::Instance;
use super::{
    ContextParts, IncomingData, IncomingInterest, IncomingNack, MeasurementsAccessor, Registry,
    Requests, Strategy, StrategyChoice,
};
use crate::Egress;
use crate::context::PipelineContext;

/// Evaluates `$built_in` or `$external`, with `$strategy` bound to the instance that `$choice` names.
macro_rules! with_instance {
    ($choice:expr, $registry:expr, |$strategy:ident| $built_in:expr, $external:expr) => {
        match $choice.0 {
            Instance::BestRoute($strategy) => $built_in,
            Instance::Multicast($strategy) => $built_in,
            Instance::Access($strategy) => $built_in,
            Instance::Asf($strategy) => $built_in,
            Instance::Random($strategy) => $built_in,
            Instance::SelfLearning($strategy) => $built_in,
            Instance::External(id) => {
                let $strategy = $registry.instance(id);
                $external
            }
        }
    };
}

/// Calls a trigger that takes a context, and gives what the strategy has requested.
///
/// Each arm makes its own context and evaluates the arguments itself, so that only a strategy that
/// is not inlined has them built in memory.
macro_rules! trigger {
    ($choice:expr, $registry:expr, $parts:expr, $trigger:ident($($argument:expr),*)) => {
        with_instance!(
            $choice,
            $registry,
            |strategy| {
                let mut cx = $parts.into_context($choice.measurement_salt());
                Strategy::$trigger(&{ strategy }, &mut cx, $($argument),*);
                cx.requests
            },
            {
                let mut cx = $parts.erased().into_context($choice.measurement_salt());
                strategy.$trigger(&mut cx, $($argument),*);
                cx.requests
            }
        )
    };
}

/// Each method calls the [`Strategy`] trigger of the same name.
impl StrategyChoice {
    #[inline(always)]
    pub(crate) fn after_receive_interest<'p>(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        interest: impl Fn() -> IncomingInterest<'p>,
        hops: &[NextHop],
    ) -> Requests {
        trigger!(self, registry, parts, after_receive_interest(&interest(), hops))
    }

    /// Calls `after_receive_interest` for an Interest that is pending, under this Nonce. It is that of a
    /// waiting downstream, and if possible of one that is not the first of `hops`.
    #[inline(never)]
    pub(crate) fn receive_again(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        nonce: Nonce,
        fib_key: u64,
        hops: &[NextHop],
    ) -> Requests {
        let mut cx = parts.erased().into_context(self.measurement_salt());
        let waiting = cx.in_records().iter().enumerate();
        let waiting =
            waiting.filter(|(_, it)| it.is_waiting(cx.now()) && cx.face(it.face).is_some());
        let first_hop_for = |from| hops.iter().take_while(|hop| hop.face == from).count();
        let Some((at, _)) = waiting.min_by_key(|(_, record)| first_hop_for(record.face)) else {
            return Requests::default();
        };
        cx.with_interest_of(at, nonce, |cx, interest| {
            let interest = IncomingInterest { fib_key, ..*interest };
            with_instance!(
                self,
                registry,
                |strategy| strategy.after_receive_interest(cx, &interest, hops),
                strategy.after_receive_interest(cx, &interest, hops)
            );
        });
        cx.requests
    }

    #[inline(always)]
    pub(crate) fn before_satisfy_interest<'p>(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        data: impl Fn() -> IncomingData<'p>,
    ) -> Requests {
        trigger!(self, registry, parts, before_satisfy_interest(&data()))
    }

    pub(crate) fn after_receive_nack(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        nack: &IncomingNack<'_>,
        hops: &[NextHop],
    ) -> Requests {
        trigger!(self, registry, parts, after_receive_nack(nack, hops))
    }

    pub(crate) fn after_new_next_hop(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        hops: &[NextHop],
    ) -> Requests {
        trigger!(self, registry, parts, after_new_next_hop(hops))
    }

    pub(crate) fn on_timer(
        &self,
        registry: &Registry,
        parts: ContextParts<'_, impl Egress>,
        hops: &[NextHop],
    ) -> Requests {
        trigger!(self, registry, parts, on_timer(hops))
    }

    pub(crate) fn after_content_store_hit(
        &self,
        registry: &Registry,
        from: FaceId,
        interest: &Interest<'_>,
        data: &[u8],
    ) {
        with_instance!(
            self,
            registry,
            |strategy| strategy.after_content_store_hit(from, interest, data),
            strategy.after_content_store_hit(from, interest, data)
        );
    }

    pub(crate) fn after_receive_unsolicited_data(
        &self,
        registry: &Registry,
        context: &PipelineContext,
        now: Instant,
        data: &IncomingData<'_>,
    ) {
        let measurements = MeasurementsAccessor::new(context, self.measurement_salt(), now);
        with_instance!(
            self,
            registry,
            |strategy| strategy.after_receive_unsolicited_data(&measurements, data),
            strategy.after_receive_unsolicited_data(&measurements, data)
        );
    }

    pub(crate) fn on_interest_loop(
        &self,
        registry: &Registry,
        from: FaceId,
        interest: &Interest<'_>,
    ) -> Option<NackReason> {
        with_instance!(
            self,
            registry,
            |strategy| strategy.on_interest_loop(from, interest),
            strategy.on_interest_loop(from, interest)
        )
    }
}
