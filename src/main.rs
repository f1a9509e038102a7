fn main() -> anyhow::Result<()> {
    ndn_router::daemon::run(
        std::env::args().skip(2).filter(|a| a != "--config").map(Into::into).collect(),
    )
}
