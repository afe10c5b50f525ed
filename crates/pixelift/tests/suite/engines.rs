//! The ways in which a formula can be run. All must give the same bits.

use pixelift::{Dialect, Engine, Optimisation, Program};

#[derive(Clone, Debug)]
pub struct Way {
    pub engine: Engine,
    pub without: Vec<Optimisation>,
}

impl Way {
    /// The interpreter with no optimisation, on one thread, in G'MIC's order.
    pub fn reference() -> Self {
        Self { engine: Engine::Interpreter, without: Optimisation::ALL.to_vec() }
    }

    pub fn interpreted() -> Self {
        Self { engine: Engine::Interpreter, without: Vec::new() }
    }

    pub fn native(without: &[Optimisation]) -> Self {
        Self { engine: Engine::Jit, without: without.to_vec() }
    }

    /// The optimised interpreter, and native code of each width that this processor has.
    pub fn optimised() -> Vec<Self> {
        let narrower =
            [Optimisation::Avx512, Optimisation::WideKernels, Optimisation::Lanes].map(|off| Self::native(&[off]));
        [Self::interpreted(), Self::native(&[])].into_iter().chain(narrower).collect()
    }

    pub fn program(&self, formula: &str, dialect: Dialect) -> Program {
        let builder = Program::builder(formula).dialect(dialect).engine(self.engine);
        self.without.iter().fold(builder, |builder, &off| builder.without(off)).build()
    }
}
