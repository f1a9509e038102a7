//! The problems of the configuration files, the files of `wss` and the state folder, for `doctor`.

use ndn_control::{DriverReport, Severity};
use ndn_packet::Now;

use super::configuration::{Configuration, Refusal};
use super::state_dir::FileStore;
use super::tls_files::TlsFiles;

const CONFIGURATION: &str = "the configuration files";

/// What is wrong at present. It does not wait for the disk.
pub(super) fn report(configuration: &Configuration, store: &FileStore, now: Now) -> DriverReport {
    let mut report = DriverReport::default();
    add_configuration(configuration, &mut report);
    if let Some(tls) = &configuration.copies.tls {
        add_wss(tls, now, &mut report);
    }
    if let Some(routing) = &configuration.running.core.routing
        && let Some(fault) = store.check(&routing.state_dir)
    {
        let cure = "Give the router's user a folder there that it can write, with free space. Until then, a \
                    restart loses what was to be saved.";
        report.add_problem(
            Severity::Warning,
            "state_dir",
            routing.state_dir.display(),
            fault,
            cure,
        );
    }
    report
}

fn add_configuration(configuration: &Configuration, report: &mut DriverReport) {
    if let Some(refusal) = &configuration.refusal {
        let (evidence, cure) = match refusal {
            Refusal::Unreadable(reason) | Refusal::NotApplied(reason) => (
                format!("a reload refused them, so the old settings stay: {reason}"),
                "Mend that, and run `ndn-router reload`. Until then, the router may not start again.",
            ),
            Refusal::Mended => (
                "a reload refused them, and what they now say is not in force".to_owned(),
                "Run `ndn-router reload`.",
            ),
        };
        report.add_problem(Severity::Warning, "reload_refused", CONFIGURATION, evidence, cure);
    }
    if !configuration.needs_restart.is_empty() {
        let settings = configuration.needs_restart.join(", ");
        let evidence = format!("a change to {settings} waits for a restart");
        let cure = "Restart the router, or undo the change.";
        report.add_problem(Severity::Warning, "restart_needed", CONFIGURATION, evidence, cure);
    }
}

fn add_wss(tls: &TlsFiles, now: Now, report: &mut DriverReport) {
    report.wss_certificate_end = Some(*tls.current().validity().end());
    let subject = tls.config.certificate.display();
    if let Some(fault) = &tls.fault {
        let evidence = format!("{fault}, so wss goes on with the certificate in memory");
        let cure = "Put a certificate and its key there, and let the router's user read both.";
        report.add_problem(Severity::Warning, "wss_files", &subject, evidence, cure);
    }
    if let Some((severity, evidence)) = tls.date_fault(now.unix_ms) {
        let cure = "Check the clock, or renew it. The router takes up the new files by itself.";
        report.add_problem(severity, "certificate_expiry", &subject, evidence, cure);
    }
}
