//! The pixelift command.

#![forbid(unsafe_code)]

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::{Parser, ValueEnum};
use pixelift::{Dialect, Engine, Host, Image, Limit, Optimisation, Program, Reduction, SampleType, Shape, View};
use pixelift_io::{Format, Metadata, Picture};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Command {
    Eval,
    Fill,
    Reduce,
    Bench,
    Explain,
}

#[derive(Parser)]
struct Arguments {
    command: Command,
    #[arg(allow_negative_numbers = true)]
    words: Vec<String>,
    #[arg(short)]
    file: Option<PathBuf>,
    #[arg(short, allow_hyphen_values = true)]
    expression: Option<String>,
    #[arg(short)]
    output: Option<PathBuf>,
    #[arg(long)]
    size: Vec<String>,
    #[arg(long)]
    target: Option<usize>,
    #[arg(long)]
    var: Vec<String>,
    #[arg(long)]
    save: Vec<String>,
    #[arg(long = "type")]
    kind: Option<String>,
    #[arg(long)]
    channels: Option<String>,
    #[arg(long)]
    dialect: Option<String>,
    #[arg(long)]
    engine: Option<String>,
    #[arg(long)]
    threads: Option<usize>,
    #[arg(long)]
    seed: Option<u64>,
    #[arg(long)]
    timeout: Option<f64>,
    #[arg(long)]
    without: Vec<String>,
    #[arg(long)]
    limit: Vec<String>,
    #[arg(long, default_value_t = 5)]
    runs: usize,
    #[arg(long)]
    json: bool,
    #[arg(long)]
    ir: bool,
    #[arg(long)]
    clif: bool,
    #[arg(long)]
    asm: bool,
    #[arg(long)]
    sum: bool,
    #[arg(long)]
    mean: bool,
    #[arg(long)]
    min: bool,
    #[arg(long)]
    max: bool,
}

struct Console;

impl Host for Console {
    fn print(&self, line: &str) {
        eprintln!("{line}");
    }
    fn file(&self, path: &str) -> std::result::Result<Option<std::fs::Metadata>, String> {
        Ok(std::fs::metadata(path).ok())
    }
    fn environment(&self, name: &str) -> Option<String> {
        std::env::var(name).ok()
    }
}

fn main() -> ExitCode {
    run(Arguments::parse()).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn program(a: &mut Arguments) -> Result<Program> {
    let text = match (&a.file, a.expression.take()) {
        (Some(path), _) => String::from_utf8_lossy(&std::fs::read(path)?).into_owned(),
        (_, Some(text)) => text,
        _ if a.words.is_empty() => return Err("no formula".into()),
        _ => a.words.remove(0),
    };
    let dialect = if a.dialect.as_deref() == Some("gnuplot") { Dialect::Gnuplot } else { Dialect::Gmic };
    let engine = match a.engine.as_deref() {
        Some("jit") => Engine::Jit,
        Some(_) => Engine::Interpreter,
        None => Engine::Auto,
    };
    let mut builder = Program::builder(text).dialect(dialect).engine(engine);
    for name in &a.without {
        builder = builder.without(*Optimisation::ALL.iter().find(|o| o.name() == name).ok_or("no such optimisation")?);
    }
    for limit in &a.limit {
        let (name, value) = limit.split_once('=').ok_or("expected NAME=N")?;
        builder = builder.limit(*Limit::ALL.iter().find(|l| l.name() == name).ok_or("no such limit")?, value.parse()?);
    }
    Ok(builder.build())
}

fn write(path: &Path, image: &Image, metadata: &Metadata) -> Result<()> {
    pixelift_io::write(path, Format::from_path(path).ok_or("unknown format")?, image, metadata, &Default::default())?;
    Ok(())
}

fn run(mut a: Arguments) -> Result<()> {
    use SampleType::*;
    let program = program(&mut a)?;
    let kind = [U8, U16, I16, I32, F32, F64].into_iter().find(|kind| Some(kind.to_string()) == a.kind);
    let format = a.output.as_deref().and_then(Format::from_path);
    let mut list = Vec::new();
    for word in &a.words {
        let (name, path) = word.split_once('=').map_or((None, &word[..]), |(name, path)| (Some(name), path));
        list.push((name, pixelift_io::read(path.as_ref(), &Default::default())?));
    }
    let plain = if format.is_some_and(|format| !format.holds_floats()) { U8 } else { F32 };
    let blank = kind.or(list.first().map(|input| input.1.image.sample_type())).unwrap_or(plain);
    for size in &a.size {
        let mut axes = [1; 4];
        for (axis, text) in axes.iter_mut().zip(size.split([',', 'x'])) {
            *axis = text.parse()?;
        }
        list.push((None, Picture { image: Image::zeroed(axes.into(), blank)?, metadata: Metadata::default() }));
    }
    let mut run = program.run().host(&Console);
    for (name, picture) in &list {
        let view = View::from(&picture.image);
        run = run.input(match name {
            Some(name) => view.named(*name),
            None => view,
        });
    }
    for variable in &a.var {
        let (name, values) = variable.split_once('=').ok_or("expected NAME=VALUE")?;
        let values = values.split(',').map(str::parse).collect::<std::result::Result<Vec<f64>, _>>()?;
        run = if let [value] = values[..] { run.var(name, value) } else { run.vector_var(name, values) };
    }
    if let Some(target) = a.target {
        run = run.target(target);
    }
    if let Some(seed) = a.seed {
        run = run.seed(seed);
    }
    if let Some(threads) = a.threads {
        if threads > 1 {
            let _ = rayon::ThreadPoolBuilder::new().num_threads(threads).build_global();
        }
        run = run.threads(threads);
    }
    if let Some(seconds) = a.timeout {
        run = run.timeout(Duration::try_from_secs_f64(seconds)?);
    }
    run = match a.channels.as_deref() {
        Some("auto") => run.auto_channels(),
        Some(n) => run.channels(n.parse()?),
        None => run,
    };
    let index = a.target.or(list.iter().rposition(|input| input.0.is_none())).unwrap_or(list.len().saturating_sub(1));
    let target = list.get(index).map(|input| &input.1);
    let own = target.map_or(F32, |target| target.image.sample_type());
    let out = kind.unwrap_or(if format == Some(Format::Npy) { own.float() } else { own });
    run = run.output_type(out);
    let mut outcome = match a.command {
        Command::Eval => run.eval()?,
        Command::Fill => run.fill()?,
        Command::Reduce => {
            let flags =
                [(a.sum, Reduction::Sum), (a.mean, Reduction::Mean), (a.min, Reduction::Min), (a.max, Reduction::Max)];
            run.reduce(flags.iter().find(|flag| flag.0).map_or(Reduction::End, |flag| flag.1))?
        }
        Command::Explain => {
            let e = run.explain()?;
            let parts = [(true, &e.to_string()[..]), (a.ir, e.ir()), (a.clif, e.cranelift_ir()), (a.asm, e.assembly())];
            parts.iter().filter(|part| part.0).for_each(|part| println!("{}", part.1));
            return Ok(());
        }
        Command::Bench => {
            let mut first = run.clone().fill()?;
            let shape: Shape = first.take_image().ok_or("no image")?.shape();
            let mut output = Image::zeroed(shape, out)?;
            let mut times = Vec::new();
            for _ in 0..=a.runs {
                let (run, start) = (run.clone(), Instant::now());
                run.fill_into(&mut output)?;
                times.push(start.elapsed().as_secs_f64() * 1e3);
            }
            println!("{{\"compile_ms\": {}, \"run_ms\": {:?}}}", first.compile_time().as_secs_f64() * 1e3, &times[1..]);
            return Ok(());
        }
    };
    let image = outcome.take_image();
    if let (Some(image), Some(target)) = (&image, target) {
        write(a.output.as_deref().ok_or("fill needs -o")?, image, &target.metadata)?;
    } else {
        let numbers: Vec<_> = outcome.value().iter().map(|value| value.to_string().to_lowercase()).collect();
        println!("{}", outcome.text().unwrap_or(&numbers.join(",")));
    }
    for save in &a.save {
        let (k, path) = save.split_once('=').ok_or("expected K=FILE")?;
        let k: usize = k.parse()?;
        let (picture, changed) = (&list.get(k).ok_or("no such image")?.1, outcome.take_changed(k));
        write(
            path.as_ref(),
            changed.as_ref().or(image.as_ref().filter(|_| k == index)).unwrap_or(&picture.image),
            &picture.metadata,
        )?;
    }
    Ok(())
}
