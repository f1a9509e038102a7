fn main() -> std::process::ExitCode {
    ndn_router::cli::main()
}
