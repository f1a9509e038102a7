//! A report's timeline as SVG.

use plotters::prelude::*;

use super::Report;
use super::experiment::Counts;

const INK: RGBColor = RGBColor(0x1f, 0x5f, 0xa8);
const EVENT: RGBColor = RGBColor(0xc0, 0x50, 0x20);

pub fn plot(report: &Report) -> anyhow::Result<String> {
    let (mut svg, step) = (String::new(), report.timeline_step_seconds);
    let rate = |counts: &Counts| counts.messages as f64 / step;
    let loss = |counts: &Counts| 100.0 * counts.lost as f64 / counts.probes.max(1) as f64;
    let panels: [(&str, Vec<f64>); 2] = [
        ("Routing messages a second", report.timeline.iter().map(rate).collect()),
        ("Probes lost, %", report.timeline.iter().map(loss).collect()),
    ];
    let page = SVGBackend::with_string(&mut svg, (900, 520)).into_drawing_area();
    page.fill(&WHITE)?;
    for (area, (title, values)) in page.split_evenly((2, 1)).iter().zip(panels) {
        let top = 1.15 * values.iter().copied().fold(1.0, f64::max);
        let mut layout = ChartBuilder::on(area);
        layout
            .caption(title, ("sans-serif", 18))
            .margin(14)
            .x_label_area_size(36)
            .y_label_area_size(64);
        let mut chart = layout.build_cartesian_2d(0.0..report.totals.seconds, 0.0..top)?;
        let plain = |number: &f64| format!("{}", (number * 100.0).round() / 100.0);
        chart
            .configure_mesh()
            .max_light_lines(0)
            .y_labels(6)
            .x_desc("seconds")
            .x_label_formatter(&plain)
            .y_label_formatter(&plain)
            .draw()?;
        for phase in &report.phases[1..] {
            chart.draw_series(LineSeries::new(
                [(phase.at_seconds, 0.0), (phase.at_seconds, top)],
                EVENT.mix(0.5),
            ))?;
            let label = crate::daemon::logging::printable(&phase.event);
            chart.draw_series([Text::new(
                format!("\u{a0}{label}"),
                (phase.at_seconds, top),
                ("sans-serif", 13).into_font().color(&EVENT),
            )])?;
        }
        chart.draw_series(LineSeries::new(
            (0..).zip(values).map(|(at, value)| (f64::from(at) * step, value)),
            INK.stroke_width(2),
        ))?;
    }
    page.present()?;
    drop(page);
    Ok(svg)
}
