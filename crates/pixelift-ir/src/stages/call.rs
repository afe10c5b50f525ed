//! How a front end asks for a stage.

use pixelift_runtime::{Effects, Fault, Function};
use rustc_hash::FxHashMap;

use super::{Total, Window};
use crate::{Inst, Module, Op, Site, Span};

/// What a call asks of an expression. Its operands are the expression, then `x, y, z, c` as doubles, then the rest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StageCall {
    /// Its value at that position, under an interpolation and a boundary.
    At {
        /// Whether it is NaN wherever it reads a sample that is.
        keeps_gaps: bool,
    },
    /// A window around the position, with the numbers of [`Work::Window`](super::Work::Window).
    Window(Window),
    /// A total, with the numbers of [`Work::Total`](super::Work::Total).
    Total(Total),
    /// An offer to take a window in place of a longhand, which has its own operands.
    Crop(super::Crop),
}

/// The text of such a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct StageText {
    /// The built-in.
    pub name: &'static str,
    /// What its second argument is called.
    pub size_name: &'static str,
    /// All of it.
    pub call: Span,
    /// Its expression.
    pub expression: Span,
    /// Its second argument, or else all of it.
    pub size: Span,
    /// Its boundary, or else all of it.
    pub boundary: Span,
}

impl StageText {
    /// What is wrong with the number at this place among those of the call, if anything is.
    pub fn check(&self, call: StageCall, place: usize, number: f64) -> Result<(), crate::Diagnostic> {
        let (fits, wanted) = match call {
            StageCall::Window(_) if place < BOUNDARY => (number >= 0.0, "be 0 or more"),
            StageCall::Total(_) => ((0.0..=1.0).contains(&number), "lie between 0 and 1"),
            _ => return Ok(()),
        };
        let Self { name, size_name, size, .. } = *self;
        let error =
            || crate::Diagnostic::new(size, format!("the {size_name} of `{name}` must {wanted}, but is {number}"));
        match call {
            _ if fits => Ok(()),
            StageCall::Total(_) => Err(error().with_help("write 0.99 for the 99th percentile")),
            _ => Err(error().with_help(format!("`max(0,…)` keeps a {size_name} from being negative"))),
        }
    }
}

/// The place of the boundary among the numbers of a window.
pub(super) const BOUNDARY: usize = 6;

/// The calls for stages in a module.
#[derive(Clone, Debug, Default)]
pub struct StageCalls {
    /// The site of each kind of call. Equal calls share one, so that they can be shared as any operations are.
    sites: Vec<(u32, StageCall)>,
    texts: FxHashMap<Span, StageText>,
}

impl StageCalls {
    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.sites.is_empty()
    }

    pub(super) fn has_crops(&self) -> bool {
        self.sites.iter().any(|(_, call)| matches!(call, StageCall::Crop(_)))
    }

    pub(crate) fn is_crop(&self, op: Op) -> bool {
        matches!(self.of(op), Some(StageCall::Crop(_)))
    }

    pub(super) fn forget_crops(&mut self) {
        self.sites.retain(|(_, call)| !matches!(call, StageCall::Crop(_)));
    }

    /// What an operation asks for, if it is such a call.
    pub(super) fn of(&self, op: Op) -> Option<StageCall> {
        self.sites.iter().find(|(site, _)| op == Op::Call(*site)).map(|&(_, call)| call)
    }

    pub(super) fn text(&self, inst: &Inst) -> StageText {
        self.texts.get(&inst.span).copied().unwrap_or_default()
    }
}

impl Module {
    /// The operation for a call with this text, which must become its span.
    pub(crate) fn stage_call(&mut self, call: StageCall, text: StageText) -> Op {
        self.stages.texts.insert(text.call, text);
        if let Some(&(site, _)) = self.stages.sites.iter().find(|(_, other)| *other == call) {
            return Op::Call(site);
        }
        let function = Function::new(text.name, Effects::Pure, |_| Err(Fault::invalid("a stage is no function")));
        let (vectors, span) = (Vec::new(), text.call);
        self.sites.push(Site { function, names_image: false, vectors, output: None, updates: false, span });
        self.stages.sites.push((self.sites.len() as u32 - 1, call));
        Op::Call(self.sites.len() as u32 - 1)
    }
}
