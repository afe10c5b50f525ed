//! `functions` and `help NAME`: the reference of the built-ins, from the dialects' own tables.

use pixelift::{Builtin, Dialect};

use crate::arguments::Functions;
use crate::failure::{Failure, Result};
use crate::terminal;

const DIALECTS: [(Dialect, &str); 2] = [(Dialect::Gmic, "G'MIC"), (Dialect::Gnuplot, "gnuplot")];

const INTRODUCTION: &str = "\
# Built-in functions and variables

`pixelift help NAME` prints one of these entries, and `pixelift functions WORD` searches them. Each example is
evaluated as by `pixelift eval EXAMPLE --size 4,3,1,3`. `pixelift functions --markdown` makes this page.
";

pub fn functions(arguments: &Functions) -> Result {
    if arguments.markdown {
        return terminal::print(&markdown());
    }
    let words: Vec<_> = arguments.words.iter().map(|word| word.to_lowercase()).collect();
    let mut builtins = arguments.dialect.builtins();
    builtins.retain(|builtin| {
        let text = [&builtin.names.join(" "), builtin.family, builtin.usage, builtin.help].join(" ").to_lowercase();
        words.iter().all(|word| text.contains(word))
    });
    if builtins.is_empty() {
        return Err(Failure::failed(format!("no built-in matches `{}`", terminal::escape(&words.join(" ")))));
    }
    let line = |builtin: &Builtin| {
        let summary = builtin.help.split_inclusive(". ").next().unwrap_or_default().trim_end();
        format!("  {:<24} {}\n", builtin.names.join(" "), summary.replace('\n', " "))
    };
    let family =
        |(name, members): &(&str, Vec<Builtin>)| format!("{name}\n{}", members.iter().map(line).collect::<String>());
    terminal::print(&families(builtins).iter().map(family).collect::<Vec<_>>().join("\n"))
}

/// The built-ins by family, in the order of the table.
fn families(builtins: Vec<Builtin>) -> Vec<(&'static str, Vec<Builtin>)> {
    let mut families: Vec<(&str, Vec<Builtin>)> = Vec::new();
    for builtin in builtins {
        match families.iter_mut().find(|family| family.0 == builtin.family) {
            Some(family) => family.1.push(builtin),
            None => families.push((builtin.family, vec![builtin])),
        }
    }
    families
}

/// The entries for a name: in the given dialect, or in the first that has it.
pub fn describe(name: &str, dialect: Option<Dialect>) -> Option<String> {
    let name = name.strip_suffix("()").filter(|name| !name.is_empty()).unwrap_or(name);
    let entry = |builtin: &Builtin, language: &str| {
        let others = builtin.names.iter().filter(|&&other| other != name).copied().collect::<Vec<_>>().join(" ");
        let others = if others.is_empty() { others } else { format!("Also: {others}\n") };
        let Builtin { usage, help, example, result, family, .. } = builtin;
        format!("{usage}\n\n{help}\n\nExample: {example}\nGives: {result}\n{others}Family: {family} ({language})\n")
    };
    DIALECTS.iter().filter(|known| dialect.is_none_or(|dialect| dialect == known.0)).find_map(|(dialect, language)| {
        let found = dialect.builtins().into_iter().filter(|builtin| builtin.names.contains(&name));
        Some(found.map(|builtin| entry(&builtin, language)).collect::<Vec<_>>().join("\n"))
            .filter(|text| !text.is_empty())
    })
}

/// What to try in place of a name that does not exist.
pub fn suggest(name: &str, dialect: Dialect) -> String {
    let names = dialect.builtins().into_iter().flat_map(|builtin| builtin.names);
    let distances = names.map(|known| (strsim::osa_distance(&known.to_lowercase(), &name.to_lowercase()), known));
    match distances.min().filter(|nearest| nearest.0 <= name.len() / 3) {
        Some((_, nearest)) => format!("did you mean `{nearest}`?"),
        None => "`pixelift functions WORD` searches the descriptions".to_owned(),
    }
}

fn markdown() -> String {
    let cell = |text: &str| text.replace('|', "\\|").replace('\n', " ");
    let code = |text: &str| {
        let span =
            |line| if text.contains('`') { format!("`` {} ``", cell(line)) } else { format!("`{}`", cell(line)) };
        text.lines().map(span).collect::<Vec<_>>().join("<br>")
    };
    let mut page = INTRODUCTION.to_owned();
    for (dialect, language) in DIALECTS {
        page += &format!("\n## The {language} dialect\n");
        for (family, members) in families(dialect.builtins()) {
            page += &format!("\n### {family}\n\n| usage | meaning | example | gives |\n| --- | --- | --- | --- |\n");
            for Builtin { names, usage, help, example, result, .. } in members {
                let others: Vec<_> =
                    names.iter().filter(|name| !usage.contains(*name)).map(|name| code(name)).collect();
                let others = if others.is_empty() { String::new() } else { format!(" Also {}.", others.join(", ")) };
                page +=
                    &format!("| {} | {}{others} | {} | {} |\n", code(usage), cell(help), code(example), code(result));
            }
        }
    }
    page
}
