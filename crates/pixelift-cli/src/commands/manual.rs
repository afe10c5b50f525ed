//! `help`, `man` and `completions`: the command's own documentation, all from its one definition.

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use pixelift::{Limit, Optimisation};

use super::reference;
use crate::arguments::{Arguments, Help};
use crate::failure::{Failure, Result};
use crate::terminal;

pub fn help(arguments: &Help) -> Result {
    let mut command = Arguments::command();
    command.build();
    let Some(name) = &arguments.name else { return terminal::print(&command.render_help().to_string()) };
    let topic = match &name[..] {
        "limits" => Some(limits()),
        "optimisations" => Some(optimisations()),
        _ => command.find_subcommand_mut(name).map(|command| command.render_help().to_string()),
    };
    let parts: Vec<_> = topic.into_iter().chain(reference::describe(name, arguments.dialect)).collect();
    if parts.is_empty() {
        let failure = Failure::failed(format!("nothing is called `{}`", terminal::escape(name)));
        return Err(failure.with_help(reference::suggest(name, arguments.dialect.unwrap_or_default())));
    }
    terminal::print(&parts.join("\n"))
}

fn limits() -> String {
    let row = |limit: &Limit| format!("  {:<16}{:>11}  {}\n", limit.name(), limit.default_value(), limit.subject());
    Limit::ALL.iter().map(row).fold("--limit NAME=N changes one of these:\n".to_owned(), |text, row| text + &row)
}

fn optimisations() -> String {
    let rows: String = Optimisation::ALL.iter().map(|o| format!("  {:<14}{}\n", o.name(), o.description())).collect();
    format!("--without NAME switches one of these off, which changes no result:\n{rows}")
}

pub fn completions(shell: Shell) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "pixelift", &mut script);
    terminal::print(&String::from_utf8_lossy(&script))
}

/// One page, with a part for each subcommand.
pub fn man() -> Result {
    let mut command = Arguments::command();
    command.build();
    let mut page = Vec::new();
    render(&command, &mut page).map_err(|error| Failure::failed(format!("cannot make the manual page: {error}")))?;
    terminal::print(&String::from_utf8_lossy(&page))
}

fn render(command: &clap::Command, page: &mut Vec<u8>) -> std::io::Result<()> {
    let top = Man::new(command.clone());
    top.render_title(page)?;
    top.render_name_section(page)?;
    top.render_synopsis_section(page)?;
    examples(command, page);
    for subcommand in command.get_subcommands() {
        let (man, mut part) = (Man::new(subcommand.clone()), Vec::new());
        man.render_synopsis_section(&mut part)?;
        man.render_options_section(&mut part)?;
        let (name, about) = (subcommand.get_name().to_uppercase(), subcommand.get_about().unwrap_or_default());
        let part = String::from_utf8_lossy(&part).replace("\n.SH ", "\n.SS ");
        page.extend(format!(".SH \"PIXELIFT {name}\"\n{about}.\n{part}").bytes());
        examples(subcommand, page);
    }
    Ok(())
}

/// A command's examples, with their lines and quotes as they are.
fn examples(command: &clap::Command, page: &mut Vec<u8>) {
    if let Some(text) = command.get_after_help() {
        let text = text.to_string().replace('-', "\\-").replace('\'', "\\(aq").replace('^', "\\(ha");
        page.extend(format!(".PP\n.nf\n{text}\n.fi\n").bytes());
    }
}
