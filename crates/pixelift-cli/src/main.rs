//! The pixelift command.

#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    pixelift_cli::main(std::env::args_os()).into()
}
