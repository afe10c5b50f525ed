//! Runs the steps.

use pixelift_ir::{Addressing, Halt, Op, SlotOrder, Type, evaluate};
use pixelift_runtime::{Env, Pixels};
use smallvec::SmallVec;

use crate::{Action, Code, Register, Step};

impl Code {
    /// Runs the code on a thread's frame.
    pub fn run(&self, frame: &mut [f64], env: &mut Env<'_>) -> Result<(), Halt> {
        let mut registers = self.registers.clone();
        let mut next = 0;
        while let Some(&Step { action, to, a, b, c }) = self.steps.get(next) {
            next += 1;
            let get = |register: Register| registers[register as usize];
            let list = || &self.lists[a as usize..(a + b) as usize];
            macro_rules! compute {
                ($op:expr, $from:ident, $to:ident) => {
                    evaluate($op, Type::$from, Type::$to, [get(a), get(b), get(c)])
                };
            }
            registers[to as usize] = match action {
                Action::Move => get(a),
                Action::Add => compute!(Op::Add, F64, F64),
                Action::Sub => compute!(Op::Sub, F64, F64),
                Action::Mul => compute!(Op::Mul, F64, F64),
                Action::Div => compute!(Op::Div, F64, F64),
                Action::Lt => compute!(Op::Lt, F64, Mask),
                Action::Le => compute!(Op::Le, F64, Mask),
                Action::Select => compute!(Op::Select, F64, F64),
                Action::Not => compute!(Op::Not, Mask, Mask),
                Action::And => compute!(Op::And, Int, Int),
                Action::AddInt => compute!(Op::Add, Int, Int),
                Action::LeInt => compute!(Op::Le, Int, Mask),
                Action::Below => compute!(Op::Below, Int, Mask),
                Action::ToInt => compute!(Op::Convert, F64, Int),
                Action::FromInt => compute!(Op::Convert, Int, F64),
                Action::Arithmetic(op, from, to) => evaluate(op, from, to, [get(a), get(b), get(c)]),
                Action::Load => frame[b as usize + (get(a) & u64::from(c)) as usize].to_bits(),
                Action::Store => {
                    if get(c) != 0 {
                        frame[to as usize + get(a) as usize] = f64::from_bits(get(b));
                    }
                    continue;
                }
                Action::Extent(axis) => env.images.raws()[get(a) as usize].sizes[axis as usize] as u64,
                Action::Read(addressing, ty) => {
                    let (pixels, at) = locate(env, addressing, list(), get);
                    let value = pixels.get(at);
                    if ty == Type::F32 { (value as f32).to_bits().into() } else { value.to_bits() }
                }
                Action::Write(addressing, ty) => {
                    if get(list()[6]) != 0 {
                        let (pixels, at) = locate(env, addressing, list(), get);
                        pixels.set(at, number(get(list()[5]), ty));
                    }
                    continue;
                }
                Action::Output(ty) => {
                    let pixels = env.images.get(SlotOrder::among(env.images.len()).output());
                    let [x, y, z, c] = [0, 1, 2, 3].map(|axis| get(list()[axis]) as i64);
                    let truncates = pixels.raw().kind.range().is_some();
                    for (c, &value) in (c..).zip(&list()[4..]) {
                        let value = number(get(value), ty);
                        pixels.set([x, y, z, c], if truncates { value.trunc() } else { value });
                    }
                    continue;
                }
                Action::Call => {
                    let args: SmallVec<[f64; 8]> = list().iter().map(|&arg| f64::from_bits(get(arg))).collect();
                    self.calls[c as usize].run(frame, &args, env)?.to_bits()
                }
                Action::Fail if get(a) != 0 => return Err((&self.failures[b as usize]).into()),
                Action::Fail => continue,
                Action::JumpUnless if get(a) != 0 => continue,
                Action::Jump | Action::JumpUnless => {
                    next = to as usize;
                    continue;
                }
                Action::Repeat => {
                    env.stop.check()?;
                    next = to as usize;
                    continue;
                }
            };
        }
        Ok(())
    }
}

fn number(bits: u64, ty: Type) -> f64 {
    if ty == Type::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) }
}

/// The image and the position that the first five of these registers name.
#[inline]
fn locate<'a>(
    env: &'a Env<'_>,
    addressing: Addressing,
    list: &[Register],
    get: impl Fn(Register) -> u64,
) -> (Pixels<'a>, [i64; 4]) {
    let pixels = env.images.get(get(list[0]) as usize);
    let at = [1, 2, 3, 4].map(|axis| get(list[axis]) as i64);
    if addressing == Addressing::Position {
        return (pixels, at);
    }
    let [x, y, z, c] = pixels.position(at[0]);
    (pixels, [x, y, z, c + at[3]])
}
