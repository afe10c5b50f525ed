//! `using`: gnuplot's entries over the rows of a data file.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pixelift::{Dialect, Entry, Image, Omission, Run, Table};
use pixelift_io::{Format, ReadOptions, TableOptions, TableReader};

use crate::arguments::{Using, is_name};
use crate::failure::{Failure, Result};
use crate::formula::Formula;
use crate::host::Outside;
use crate::terminal;

pub fn run(arguments: &Using) -> Result {
    let Using { formulas, data, running, .. } = arguments;
    super::start(running)?;
    let path = match (&formulas.first, data) {
        (Some(path), None) | (None, Some(path)) => Path::new(path),
        _ => return Err(Failure::usage("`using` takes its entries, and one data file or `-` for standard input")),
    };
    let mut passes = Formula::load_all(&formulas.passes, Dialect::Gnuplot, running)?;
    let texts: Vec<_> = passes.iter().map(|pass| pass.program.formula()).collect();
    let formula =
        if texts.len() > 1 { Formula::new(texts.join("\n"), Dialect::Gnuplot, running) } else { passes.remove(0) };
    let host = Outside::new(running, None);
    let run =
        running.variables.iter().fold(formula.program.run().host(&host), |run, variable| match variable.values[..] {
            [value] => run.var(&variable.name, value),
            _ => run.vector_var(&variable.name, &variable.values[..]),
        });
    let stdout =
        terminal::unbuffered(io::stdout()).map_err(|error| pixelift_io::Error::writing("standard output", error))?;
    let shared =
        Shared(Arc::new(Mutex::new(Streams { output: BufWriter::with_capacity(1 << 16, stdout), failure: None })));
    let outcome = stream(run, path, arguments, &shared)?;
    let mut streams = shared.lock();
    // A failure to flush is kept as any other.
    _ = streams.write(Write::flush);
    streams.failure.take().map_or(Ok(()), |failure| Err(Failure::from(failure)))?;
    let omissions = outcome.map_err(|error| formula.failure(error))?;
    omissions.iter().filter(|_| !running.quiet).for_each(|omission| terminal::warn(&omission.to_string()));
    Ok(())
}

/// Runs over whatever the path names: standard input, a file, or else an array of the formula's.
fn stream(
    run: Run<'_>,
    path: &Path,
    arguments: &Using,
    shared: &Shared,
) -> Result<Result<Vec<Omission>, pixelift::Error>> {
    let printer = shared.clone();
    let print = move |row: &[Entry<'_>]| printer.lock().write(|output| write_row(output, row));
    let (name, source): (_, Box<dyn Read + Send>) = match path.to_str() {
        Some("-") => ("standard input".into(), Box::new(io::stdin())),
        Some(name) if is_name(name) && !path.exists() => return Ok(run.using_array(name, print)),
        _ if Format::from_path(path) == Some(Format::Npy) => return Ok(run.using(Matrix::read(path)?, print)),
        _ => {
            let file = File::open(path).map_err(|error| pixelift_io::Error::reading(path.display(), error))?;
            (path.display().to_string(), Box::new(file))
        }
    };
    let options = TableOptions {
        separator: arguments.separator,
        has_header: arguments.header,
        decimal_comma: arguments.decimal_comma,
    };
    let (source, is_quiet) = (Some(Source { source, shared: shared.clone() }), arguments.running.quiet);
    Ok(run.using(DataFile { name, source, options, reader: None, shared: shared.clone(), is_quiet }, print))
}

fn write_row(output: &mut impl Write, row: &[Entry<'_>]) -> io::Result<()> {
    let mut digits = zmij::Buffer::new();
    for (n, entry) in row.iter().enumerate() {
        match *entry {
            Entry::Number(number) => output.write_all(digits.format(number).as_bytes())?,
            Entry::Text(text) if text.contains(char::is_control) => {
                output.write_all(terminal::escape(text).as_bytes())?
            }
            Entry::Text(text) => output.write_all(text.as_bytes())?,
            _ => {}
        }
        output.write_all(if n + 1 == row.len() { b"\n" } else { b"\t" })?;
    }
    Ok(())
}

/// Standard output, and the first failure to read or write, which says more than the error of the run that it ends.
struct Streams {
    output: BufWriter<File>,
    failure: Option<pixelift_io::Error>,
}

impl Streams {
    fn fail(&mut self, error: pixelift_io::Error) -> String {
        self.failure.get_or_insert(error).to_string()
    }

    fn write(&mut self, write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>) -> Result<(), String> {
        write(&mut self.output).map_err(|error| self.fail(pixelift_io::Error::writing("standard output", error)))
    }
}

#[derive(Clone)]
struct Shared(Arc<Mutex<Streams>>);

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Streams> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// An input that passes the results on before it waits for more.
struct Source {
    source: Box<dyn Read + Send>,
    shared: Shared,
}

impl Read for Source {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.shared.lock().write(Write::flush).map_err(io::Error::other)?;
        self.source.read(buffer)
    }
}

/// A text file. It is opened at the first row, when it is known whether the formula needs a header.
struct DataFile {
    name: String,
    source: Option<Source>,
    options: TableOptions,
    reader: Option<TableReader<Source>>,
    shared: Shared,
    is_quiet: bool,
}

impl DataFile {
    fn fail(&self, cause: pixelift_io::Cause) -> String {
        let place = self.line().map_or_else(|| self.name.clone(), |line| format!("line {line} of {}", self.name));
        self.shared.lock().fail(pixelift_io::Error::reading(place, cause))
    }
}

impl Table for DataFile {
    fn advance(&mut self) -> Result<Option<usize>, String> {
        if let Some(source) = self.source.take() {
            let reader = TableReader::new(source, self.options).map_err(|cause| self.fail(cause))?;
            reader.notes().iter().filter(|_| !self.is_quiet).for_each(|note| terminal::warn(note));
            let first = self.reader.insert(reader).advance().map_err(|cause| self.fail(cause))?;
            if first.is_none() && !self.is_quiet {
                terminal::warn(&format!("{} has no rows of data", terminal::escape(&self.name)));
            }
            return Ok(first);
        }
        self.reader.as_mut().map_or(Ok(None), TableReader::advance).map_err(|cause| self.fail(cause))
    }

    fn number(&self, field: usize) -> Result<Option<f64>, String> {
        self.reader.as_ref().map_or(Ok(None), |reader| reader.number(field)).map_err(|cause| self.fail(cause))
    }

    fn text(&self, field: usize) -> Option<String> {
        self.reader.as_ref().filter(|reader| field < reader.width()).map(|reader| reader.text(field).into_owned())
    }

    fn expect_header(&mut self) {
        self.options.has_header = true;
    }

    fn headings(&self) -> &[String] {
        self.reader.as_ref().map_or(&[], TableReader::headings)
    }

    fn line(&self) -> Option<u64> {
        self.reader.as_ref().map(TableReader::line)
    }
}

/// An array of two dimensions.
struct Matrix {
    image: Image,
    /// The number of rows so far.
    rows: usize,
}

impl Matrix {
    fn read(path: &Path) -> Result<Self> {
        let image = pixelift_io::read(path, &ReadOptions::default())?.image;
        if image.shape().axes()[2..] != [1, 1] {
            return Err(Failure::failed("`using` needs an array of two dimensions").about(terminal::name(path)));
        }
        Ok(Self { image, rows: 0 })
    }
}

impl Table for Matrix {
    fn advance(&mut self) -> Result<Option<usize>, String> {
        self.rows += 1;
        Ok((self.rows <= self.image.shape().axes()[1]).then_some(0))
    }

    fn number(&self, field: usize) -> Result<Option<f64>, String> {
        Ok(self.image.get(field, self.rows - 1, 0, 0))
    }
}
