//! The live variables of each location.
//!
//! A variable is live where its process may read it before surely writing it. States that differ
//! only in variables that are live for no process have the same future, so one stands for them all.
//! Arrays, records and whatever a reference may point to are always live.

use flextga_base::budget::Budget;
use flextga_base::error::Result;

use super::code::Statement;
use super::packing::Packing;
use super::{Expr, Formula, Network, Process, index};

/// Past so many words in a state, the analysis would cost more than it is likely to save.
const WIDEST: usize = 64;

/// Some of the bits of a packed state.
type Bits = Vec<u64>;

fn combine(bits: &mut [u64], others: &[u64], by: impl Fn(u64, u64) -> u64) {
    (bits.iter_mut().zip(others)).for_each(|(own, &other)| *own = by(*own, other));
}

pub(super) struct Liveness {
    always: Bits,
    /// For the processes that need more: the cell of the location, and what is live in each.
    by_location: Vec<(usize, Vec<Bits>)>,
}

impl Liveness {
    /// `None` if there is nothing to forget.
    pub fn new(
        network: &Network,
        packing: &Packing,
        observed: &[&Formula],
        budget: &Budget,
    ) -> Result<Option<Liveness>> {
        if packing.width() > WIDEST {
            return Ok(None);
        }
        let mut always = vec![u64::MAX; packing.width()];
        for variable in &network.variables {
            if variable.of_type.range().is_some()
                && !network.cells[variable.address].is_aliased
                && let Some((word, bits)) = packing.bits(variable.address)
            {
                always[word] &= !bits;
            }
        }
        let mut functions = Vec::new();
        for function in &network.functions {
            budget.check("finding the live variables", functions.len())?;
            let summary = Walk::over(packing, &functions, |walk| walk.statement(&function.body));
            functions.push(summary);
        }
        let query = Walk::over(packing, &functions, |walk| {
            observed.iter().for_each(|it| walk.formula(it));
        });
        combine(&mut always, &query.read, |own, read| own | read);
        let mut by_location = Vec::new();
        for process in &network.processes {
            let live = live_in(process, packing, &functions, budget)?;
            if live.iter().all(|it| *it == live[0]) {
                combine(&mut always, &live[0], |own, live| own | live);
            } else {
                by_location.push((process.address, live));
            }
        }
        let may_forget = always.iter().any(|&word| word != u64::MAX);
        Ok(may_forget.then_some(Liveness {
            always,
            by_location,
        }))
    }

    /// Gives each dead variable of a state its least value. `memory` holds that state's locations.
    pub fn forget(&self, state: &mut [u64], memory: &[i32]) {
        for (position, (word, &always)) in state.iter_mut().zip(&self.always).enumerate() {
            let own = self.by_location.iter();
            *word &= own.fold(always, |live, (address, by_location)| {
                live | by_location[index(memory[*address])][position]
            });
        }
    }
}

/// By location: the least sets that hold what is read there, and what is live after an edge that
/// may not write it.
fn live_in(
    process: &Process,
    packing: &Packing,
    functions: &[Access],
    budget: &Budget,
) -> Result<Vec<Bits>> {
    let (mut live, mut incoming) = (Vec::new(), vec![Vec::new(); process.locations.len()]);
    for (source, location) in process.locations.iter().enumerate() {
        let mut read = Walk::over(packing, functions, |it| it.formula(&location.invariant)).read;
        for edge in location.edges.iter().map(|&edge| &process.edges[edge]) {
            budget.check("finding the live variables", source)?;
            let access = Walk::over(packing, functions, |walk| {
                walk.formula(&edge.guard);
                (edge.sync.iter()).for_each(|sync| walk.maybe(|it| it.expr(&sync.channel)));
                walk.expr(&edge.update);
            });
            combine(&mut read, &access.read, |own, read| own | read);
            incoming[edge.target].push((source, access.written));
        }
        live.push(read);
    }
    let mut pending: Vec<usize> = (0..live.len()).collect();
    while let Some(target) = pending.pop() {
        budget.check("finding the live variables", pending.len())?;
        for (source, written) in &incoming[target] {
            let mut before = live[target].clone();
            combine(&mut before, written, |live, written| live & !written);
            combine(&mut before, &live[*source], |live, own| live | own);
            if before != live[*source] {
                live[*source] = before;
                pending.push(*source);
            }
        }
    }
    Ok(live)
}

/// What a piece of code does to the variables that it names.
struct Access {
    /// On some run, before the code has written them.
    read: Bits,
    /// On every run.
    written: Bits,
}

/// Follows code in the order in which the machine runs it.
struct Walk<'a> {
    packing: &'a Packing,
    /// A function that calls itself is not among them yet, and that call reads nothing new.
    functions: &'a [Access],
    so_far: Access,
    written_at_returns: Bits,
}

impl<'a> Walk<'a> {
    fn over(packing: &'a Packing, functions: &'a [Access], code: impl FnOnce(&mut Self)) -> Access {
        let mut walk = Walk {
            packing,
            functions,
            so_far: Access {
                read: vec![0; packing.width()],
                written: vec![0; packing.width()],
            },
            written_at_returns: vec![u64::MAX; packing.width()],
        };
        code(&mut walk);
        walk.note_return();
        Access {
            written: walk.written_at_returns,
            ..walk.so_far
        }
    }

    fn note_return(&mut self) {
        let written = &self.so_far.written;
        combine(&mut self.written_at_returns, written, |all, now| all & now);
    }

    /// Code that may be skipped or left early.
    fn maybe(&mut self, code: impl FnOnce(&mut Self)) {
        let written = self.so_far.written.clone();
        code(self);
        self.so_far.written = written;
    }

    fn read(&mut self, address: usize) {
        if let Some((word, bits)) = self.packing.bits(address) {
            self.so_far.read[word] |= bits & !self.so_far.written[word];
        }
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Test(test) => self.maybe(|walk| walk.expr(test)),
            Formula::Clock(it) => self.maybe(|walk| walk.exprs([&it.left, &it.right, &it.limit])),
            Formula::Deadlock(_) => {}
            Formula::All(parts) | Formula::Any(parts) => {
                parts.iter().for_each(|part| self.formula(part));
            }
        }
    }

    fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) {
        exprs.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        match expr {
            Expr::Constant(_) | Expr::Local(_) | Expr::LocalAddress(_) => {}
            Expr::Cell(address) => self.read(*address),
            Expr::Load(inner) | Expr::Not(inner) => self.expr(inner),
            Expr::Element(element) => self.exprs([&element.array, &element.index]),
            Expr::All(parts) | Expr::Any(parts) => self.maybe(|walk| walk.exprs(parts)),
            Expr::Chain(first, rest) => {
                self.expr(first);
                self.exprs(rest.iter().map(|(_, right)| right));
            }
            Expr::Conditional(parts) => {
                (parts.iter()).for_each(|part| self.maybe(|walk| walk.expr(part)));
            }
            Expr::Sequence(parts) => self.exprs(parts),
            Expr::Same(parts, _) | Expr::Reset(parts) => self.exprs(&**parts),
            Expr::Assign(assign) => {
                self.exprs([&assign.address, &assign.value]);
                if let Some(address) = assign.address.constant().map(index) {
                    if assign.operator.is_some() {
                        self.read(address);
                    }
                    if let Some((word, bits)) = self.packing.bits(address) {
                        self.so_far.written[word] |= bits;
                    }
                }
            }
            Expr::Call(function, arguments) => {
                self.exprs(arguments);
                if let Some(called) = self.functions.get(*function) {
                    let Access { read, written } = &mut self.so_far;
                    for word in 0..read.len() {
                        read[word] |= called.read[word] & !written[word];
                        written[word] |= called.written[word];
                    }
                }
            }
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Effect(expr) | Statement::Assert(expr) => self.expr(expr),
            Statement::Block(statements) => statements.iter().for_each(|it| self.statement(it)),
            Statement::If(branches) => {
                for (condition, body) in branches {
                    self.maybe(|walk| {
                        walk.expr(condition);
                        walk.statement(body);
                    });
                }
            }
            Statement::Loop(repeat) => {
                self.maybe(|walk| walk.expr(&repeat.test));
                self.maybe(|walk| walk.statement(&repeat.body));
                self.maybe(|walk| walk.expr(&repeat.step));
            }
            Statement::Each(_, _, body) => self.maybe(|walk| walk.statement(body)),
            Statement::Return(expr) => {
                self.expr(expr);
                self.note_return();
            }
            Statement::Clear(_) | Statement::Break | Statement::Continue => {}
        }
    }
}
