//! The strategies that a router knows, by name: `/localhost/nfd/strategy/NAME[/v=N[/KEY~VALUE]...]`.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, OnceLock};

use ndn_packet::tlv::types;
use ndn_packet::{Component, Name, NameRef};

use super::access::Access;
use super::asf::Asf;
use super::best_route::BestRoute;
use super::choice::Instance;
use super::external::DynStrategy;
use super::multicast::Multicast;
use super::random::Random;
use super::self_learning::SelfLearning;
use super::{Strategy, StrategyChoice, StrategyParameters, Suppression};

/// Instances of outside strategies, each with other parameters, in a router's life. They are never
/// freed, since any worker may be in one at any time.
const MAX_INSTANCES: usize = 1024;

type BuiltIn = fn(&mut StrategyParameters<'_>) -> Option<Instance>;

/// The versions are those of the NFD strategies that they follow.
const BUILT_IN: [(&str, u64, BuiltIn); 6] = [
    ("best-route", 5, |p| Suppression::from_parameters(p).map(BestRoute).map(Instance::BestRoute)),
    ("multicast", 5, |p| Suppression::from_parameters(p).map(Multicast).map(Instance::Multicast)),
    ("access", 1, |_| Some(Instance::Access(Access))),
    ("asf", 5, |p| Asf::from_parameters(p).map(Instance::Asf)),
    ("random", 1, |_| Some(Instance::Random(Random))),
    ("self-learning", 1, |_| Some(Instance::SelfLearning(SelfLearning))),
];

type Constructor =
    dyn Fn(&mut StrategyParameters<'_>) -> Option<Box<dyn DynStrategy>> + Send + Sync;

#[derive(Clone)]
struct External {
    label: String,
    version: u64,
    construct: Arc<Constructor>,
}

/// An instance, with its full name.
type Slot = OnceLock<(Name, Box<dyn DynStrategy>)>;

#[derive(Clone)]
struct Externals {
    strategies: Vec<External>,
    instances: Arc<[Slot]>,
}

/// The strategies that can be chosen. The default has the six built-in ones.
///
/// It also keeps one router's instances of the others, which its clones share. So the control plane
/// and the workers need clones of one registry, and each simulated router a [`Self::fork`].
#[derive(Default)]
pub struct Registry {
    /// A panic in a strategy ends the process, so none is ever seen half changed.
    external: Option<AssertUnwindSafe<Externals>>,
}

/// Why a strategy cannot be chosen.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ChoiceError {
    /// No strategy has that name and version. It lists those that there are.
    #[error("no such strategy or version; /localhost/nfd/strategy/ has {0}")]
    Unknown(String),
    /// The strategy does not take these parameters.
    #[error("the strategy has no such parameter or value: {0}")]
    Parameter(Name),
    /// There is no room for another instance.
    #[error("{MAX_INSTANCES} different sets of parameters have been chosen; restart the router")]
    TooManyInstances,
}

/// What a name asks for, before an outside strategy has its place.
enum Constructed {
    BuiltIn(Instance),
    External(Box<dyn DynStrategy>),
}

impl Registry {
    /// Adds `/localhost/nfd/strategy/LABEL/v=VERSION`, in place of any other of that label.
    /// `construct` makes an instance from the parameters, or gives `None` to refuse them. Register
    /// every strategy before the registry is cloned.
    pub fn register<S: Strategy>(
        &mut self,
        label: &str,
        version: u64,
        construct: impl Fn(&mut StrategyParameters<'_>) -> Option<S> + Send + Sync + 'static,
    ) {
        let boxed = move |parameters: &mut StrategyParameters<'_>| {
            construct(parameters).map(|strategy| Box::new(strategy) as Box<dyn DynStrategy>)
        };
        let mut all = self.external().to_vec();
        all.retain(|known| known.label != label);
        all.push(External { label: label.to_owned(), version, construct: Arc::new(boxed) });
        *self = Self::with_external(all);
    }

    /// The same strategies with no instances yet, for another router.
    #[must_use]
    pub fn fork(&self) -> Self {
        Self::with_external(self.external().to_vec())
    }

    fn with_external(all: Vec<External>) -> Self {
        let slots = || (0..MAX_INSTANCES).map(|_| Slot::new()).collect();
        Self {
            external: (!all.is_empty())
                .then(|| AssertUnwindSafe(Externals { strategies: all, instances: slots() })),
        }
    }

    fn external(&self) -> &[External] {
        self.external.as_ref().map_or(&[], |external| &external.strategies)
    }

    fn slots(&self) -> &[Slot] {
        self.external.as_ref().map_or(&[], |external| &external.instances)
    }

    /// The label and version of each strategy.
    pub fn strategies(&self) -> impl Iterator<Item = (&str, u64)> {
        let external = self.external().iter().map(|known| (&*known.label, known.version));
        let is_replaced = |label| self.external().iter().any(|known| known.label == label);
        let built_in = BUILT_IN.iter().map(|&(label, version, _)| (label, version));
        built_in.filter(move |&(label, _)| !is_replaced(label)).chain(external)
    }

    /// The full name, with the version, of the strategy that `name` asks for. It keeps no instance.
    pub fn check(&self, name: NameRef<'_>) -> Result<Name, ChoiceError> {
        self.construct(name).map(|(_, full_name)| full_name)
    }

    /// The strategy that `name` asks for, and its full name. Prefixes that are given the same full
    /// name share one instance. The choice means nothing to another registry's forwarder.
    pub fn choose(&self, name: NameRef<'_>) -> Result<(StrategyChoice, Name), ChoiceError> {
        let (constructed, full_name) = self.construct(name)?;
        let strategy = match constructed {
            Constructed::BuiltIn(instance) => return Ok((StrategyChoice(instance), full_name)),
            Constructed::External(strategy) => strategy,
        };
        let mut unplaced = (full_name.clone(), strategy);
        for (id, slot) in (0..).zip(self.slots()) {
            match slot.set(unplaced) {
                Err(refused) if slot.get().is_some_and(|held| held.0 != full_name) => {
                    unplaced = refused;
                }
                _ => return Ok((StrategyChoice(Instance::External(id)), full_name)),
            }
        }
        Err(ChoiceError::TooManyInstances)
    }

    fn construct(&self, name: NameRef<'_>) -> Result<(Constructed, Name), ChoiceError> {
        let stem_of = |label| Name::from_words(["localhost", "nfd", "strategy", label]);
        let (label, version, rest) = self
            .strategies()
            .find_map(|(label, version)| {
                Some((label, version, name.strip_prefix(stem_of(label).view())?))
            })
            .ok_or_else(|| self.unknown())?;
        let mut rest = rest.components();
        // A version asks for that one or any later.
        let is_met = |asked| version_in(asked).is_some_and(|asked| asked <= version);
        if !rest.next().is_none_or(is_met) {
            return Err(self.unknown());
        }
        let given: Name = rest.collect();
        let construct = |mut parameters: StrategyParameters<'_>| {
            let constructed = match self.external().iter().find(|known| known.label == label) {
                Some(known) => Constructed::External((known.construct)(&mut parameters)?),
                None => {
                    let (.., construct) = BUILT_IN.iter().find(|known| known.0 == label)?;
                    Constructed::BuiltIn(construct(&mut parameters)?)
                }
            };
            parameters.is_empty().then_some(constructed)
        };
        let Some(constructed) = StrategyParameters::decode(given.view()).and_then(construct) else {
            return Err(ChoiceError::Parameter(given));
        };
        Ok((
            constructed,
            stem_of(label).with_number(types::VERSION_NAME_COMPONENT, version).join(given.view()),
        ))
    }

    pub(crate) fn unknown(&self) -> ChoiceError {
        let known: Vec<_> = self.strategies().map(|(label, v)| format!("{label}/v={v}")).collect();
        ChoiceError::Unknown(known.join(", "))
    }

    #[inline]
    pub(crate) fn has_external(&self) -> bool {
        self.external.is_some()
    }

    /// An instance that [`Self::choose`] has made. For another registry's, it is best-route.
    #[inline]
    pub(super) fn instance(&self, id: u16) -> &dyn DynStrategy {
        let held = self.slots().get(usize::from(id)).and_then(OnceLock::get);
        held.map_or(&BestRoute(Suppression::DEFAULT), |(_, strategy)| &**strategy)
    }
}

/// Reads a version, in the form `v=5` or in the earlier one, `%FD%05`, which many scripts still have.
/// See NDN-0022, "NDN Technical Memo: Naming Conventions", revisions 3 and 1.
fn version_in(component: Component<'_>) -> Option<u64> {
    const VERSION_MARKER: u8 = 0xFD;
    match (component.kind, component.value) {
        (types::GENERIC_NAME_COMPONENT, [VERSION_MARKER, value @ ..]) => {
            Component { value, ..component }.number_of(component.kind)
        }
        _ => component.number_of(types::VERSION_NAME_COMPONENT),
    }
}

impl Clone for Registry {
    fn clone(&self) -> Self {
        Self { external: self.external.as_deref().cloned().map(AssertUnwindSafe) }
    }
}

impl fmt::Debug for Registry {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_list().entries(self.strategies()).finish()
    }
}
