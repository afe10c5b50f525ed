//! `params`: what a formula file lets its caller set.

use pixelift::{Parameter, Program};
use serde_json::{Value, json};

use crate::arguments::{Common, Params};
use crate::failure::Result;
use crate::{formula, terminal};

pub fn run(arguments: &Params) -> Result {
    let text = formula::read_text(&arguments.file, &Common::default().running)?;
    let parameters = Program::builder(text).dialect(arguments.dialect).build().parameters();
    if arguments.json {
        let object = |it: &Parameter| json!({"name": it.name, "default": it.default, "comment": it.comment});
        return terminal::print(&format!("{}\n", parameters.iter().map(object).collect::<Value>()));
    }
    let settings: Vec<_> = parameters.iter().map(|it| format!("{} = {}", it.name, it.default)).collect();
    let width = settings.iter().map(|setting| setting.chars().count()).max().unwrap_or(0).min(usize::from(u8::MAX));
    let line = |(setting, it): (&String, &Parameter)| {
        terminal::escape(format!("{setting:width$}  {}", it.comment).trim_end()) + "\n"
    };
    terminal::print(&settings.iter().zip(&parameters).map(line).collect::<String>())
}
