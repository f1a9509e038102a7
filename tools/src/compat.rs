//! The names of earlier releases, kept so that programs written for them still compile.

use std::io;

use ndn_management::protocol::{ControlParameters, ControlResponse};
use ndn_packet::Instant;
use ndn_packet::face::Endpoint;

use crate::client::{Client, Reply};
use crate::loadgen::{Face, Sink};

pub(crate) mod enrolment {
    use ndn_packet::Name;
    use ndn_security::{Certificate, CertifiedKey, Keychain, SigningKey};

    /// Renamed to [`KeyParams`](crate::enrolment::KeyParams).
    #[doc(hidden)]
    #[deprecated = "renamed to `KeyParams`"]
    pub type Terms = crate::enrolment::KeyParams;

    impl crate::enrolment::KeyParams {
        /// [`Self::certify_by`], with a KeyLocator that names the issuer's key.
        #[doc(hidden)]
        #[deprecated = "use `certify_by`"]
        pub fn certify(
            self,
            key_name: &Name,
            public_key: &[u8],
            issuer: &SigningKey,
        ) -> anyhow::Result<Certificate> {
            self.certify_by(key_name, public_key, &CertifiedKey::new(issuer.clone(), None))
        }
    }

    /// Renamed to [`key_and_certificate`](crate::enrolment::key_and_certificate).
    #[doc(hidden)]
    #[deprecated = "renamed to `key_and_certificate`"]
    pub fn held(keychain: &Keychain, name: &Name) -> anyhow::Result<(SigningKey, Certificate)> {
        crate::enrolment::key_and_certificate(keychain, name)
    }
}

pub(crate) mod launch {
    /// Renamed to [`RouterProcess`](crate::launch::RouterProcess).
    #[doc(hidden)]
    #[deprecated = "renamed to `RouterProcess`"]
    pub type Launched = crate::launch::RouterProcess;
}

pub(crate) mod loadgen {
    use std::time::Duration;

    use crate::loadgen::{Face, Load, Measurement, Pace, Progress, Report, Sink};

    /// Renamed to [`Face`](crate::loadgen::Face).
    #[doc(hidden)]
    #[deprecated = "renamed to `Face`"]
    pub type Wire = crate::loadgen::Face;

    /// Replaced by [`Measurement::run`]. `progress` is given the time and the exchanges so far.
    #[doc(hidden)]
    #[deprecated = "use `Measurement::run`"]
    pub fn measure(
        mut wire: Face,
        mut sink: Option<Sink>,
        (load, pace): (Load, Pace),
        duration: Duration,
        mut progress: impl FnMut(Duration, u64),
    ) -> Report {
        let measurement = Measurement { traffic: load.into(), pace, duration };
        measurement.run(&mut wire, sink.as_mut(), |step| {
            if let Progress::Running { elapsed, exchanges } = step {
                progress(elapsed, exchanges);
            }
        })
    }
}

impl Client {
    /// Renamed to [`Self::express_interest`].
    #[doc(hidden)]
    #[deprecated = "renamed to `express_interest`"]
    pub fn ask(&mut self, wire: &[u8]) -> io::Result<Reply> {
        self.express_interest(wire)
    }

    /// Renamed to [`Self::require_success`].
    #[doc(hidden)]
    #[deprecated = "renamed to `require_success`"]
    pub fn must(
        &mut self,
        verb: &str,
        parameters: &ControlParameters,
    ) -> anyhow::Result<ControlResponse> {
        self.require_success(verb, parameters)
    }
}

impl Face {
    /// Renamed to [`Self::with_peer`].
    #[doc(hidden)]
    #[deprecated = "renamed to `with_peer`"]
    #[must_use]
    pub fn towards(self, peer: Endpoint) -> Self {
        self.with_peer(peer)
    }
}

impl Sink {
    /// Renamed to [`Self::poll`].
    #[doc(hidden)]
    #[deprecated = "renamed to `poll`"]
    pub fn turn(&mut self, now: Instant) -> bool {
        self.poll(now)
    }
}
