//! The fragment of the language that the games of plans are written in, as a flat [`Model`].
//!
//! It has no channels, arrays, functions or invariants. Variables are only compared and set to
//! constants within their ranges, so nothing in it can fail.

use super::{Expr, Formula, Network, Operator, Process, Role, Type, index};
use crate::model::{self, BinaryOp, LARGEST_CONSTANT, Model, Query};

/// A flat model is walked on ordinary stacks, so deeper code is outside the fragment.
const DEEPEST: usize = 128;

pub(crate) struct Flattener<'a> {
    network: &'a Network,
    /// From an address to the index of a flat variable.
    variable: &'a dyn Fn(usize) -> Option<usize>,
}

impl Network {
    /// The network without its invariants, if that is all that the fragment lacks.
    pub fn flattened(&self) -> Option<Model> {
        let addresses: Vec<usize> = self.addresses(Role::Variable).collect();
        let variable = |address| addresses.binary_search(&address).ok();
        let flattener = Flattener::new(self, &variable);
        let processes = self.processes.iter().map(|it| flattener.process(it));
        Some(Model {
            processes: processes.collect::<Option<_>>()?,
            clocks: self.clocks.clone(),
            variables: (addresses.iter())
                .map(|&address| model::Variable {
                    name: self.cell_name(address),
                    min: self.cells[address].range.min,
                    max: self.cells[address].range.max,
                    initial: self.initial[address],
                })
                .collect(),
            ..Model::default()
        })
    }

    /// The game of reaching `goal`, if it is in the fragment: the goal names locations, and time
    /// stops only where a process has missed its own.
    pub fn flat_game(&self, goal: &Formula) -> Option<(Model, Query)> {
        let parts = match goal {
            Formula::Test(Expr::All(parts)) => &parts[..],
            Formula::Test(only) => std::slice::from_ref(only),
            _ => return None,
        };
        let (mut needed, mut targets) = (vec![None; self.processes.len()], Vec::new());
        for part in parts {
            let (process, location) = self.location_test(part)?;
            needed[process] = Some(location);
            targets.push(model::Expr::At { process, location });
        }
        for (process, needed) in self.processes.iter().zip(needed) {
            for (number, location) in process.locations.iter().enumerate() {
                let is_miss = location.edges.is_empty() && needed.is_some_and(|it| it != number);
                if location.invariant.fixed() != Some(true) || (location.urgent && !is_miss) {
                    return None;
                }
            }
        }
        Some((self.flattened()?, reaching(model::Expr::All(targets))))
    }

    fn location_test(&self, test: &Expr) -> Option<(usize, usize)> {
        let Expr::Chain(cell, rest) = test else {
            return None;
        };
        let (Expr::Cell(address), [(Operator::Equal, Expr::Constant(location))]) =
            (&**cell, &rest[..])
        else {
            return None;
        };
        let process = self
            .processes
            .binary_search_by_key(address, |it| it.address);
        Some((process.ok()?, index(*location)))
    }
}

fn reaching(goal: model::Expr) -> Query {
    Query {
        safe: model::Expr::TRUE,
        goal,
        weak: false,
    }
}

impl<'a> Flattener<'a> {
    pub fn new(network: &'a Network, variable: &'a dyn Fn(usize) -> Option<usize>) -> Self {
        Flattener { network, variable }
    }

    fn process(&self, process: &Process) -> Option<model::Process> {
        if process.priority != 0 || process.locations.iter().any(|it| it.committed) {
            return None;
        }
        let locations = process.locations.iter().map(|location| model::Location {
            name: location.name.clone(),
            urgent: location.urgent,
            ..model::Location::default()
        });
        let edges = process.edges.iter().map(|edge| {
            Some(model::Edge {
                source: edge.source,
                target: edge.target,
                controllable: edge.controllable,
                ..self
                    .labels(&edge.guard, &edge.update)
                    .filter(|_| edge.sync.is_none())?
            })
        });
        Some(model::Process {
            name: process.name.clone(),
            edges: edges.collect::<Option<_>>()?,
            locations: locations.collect(),
            initial: index(self.network.initial[process.address]),
            ..model::Process::default()
        })
    }

    /// A controllable loop on location 0.
    pub fn labels(&self, guard: &Formula, update: &Expr) -> Option<model::Edge> {
        let mut edge = model::Edge {
            source: 0,
            target: 0,
            controllable: true,
            condition: model::Expr::TRUE,
            guard: Vec::new(),
            resets: Vec::new(),
            updates: Vec::new(),
            comment: String::new(),
        };
        let mut tests = Vec::new();
        self.guard(guard, DEEPEST, &mut tests, &mut edge.guard)?;
        self.update(update, &mut edge)?;
        edge.condition = model::Expr::All(tests);
        Some(edge)
    }

    fn guard(
        &self,
        guard: &Formula,
        room: usize,
        tests: &mut Vec<model::Expr>,
        bounds: &mut Vec<model::ClockBound>,
    ) -> Option<()> {
        match guard {
            Formula::Test(Expr::Constant(1)) => {}
            Formula::Test(Expr::All(parts)) => tests.extend(self.tests(parts, room)?),
            Formula::Test(test) => tests.push(self.test(test, room)?),
            Formula::Clock(bound) => bounds.push(model::ClockBound {
                left: index(bound.left.constant()?),
                right: index(bound.right.constant()?),
                strict: bound.strict,
                limit: model::Expr::Constant(clock_constant(&bound.limit)?),
            }),
            Formula::All(parts) => {
                for part in parts {
                    self.guard(part, room.checked_sub(1)?, tests, bounds)?;
                }
            }
            Formula::Any(_) | Formula::Deadlock(_) => return None,
        }
        Some(())
    }

    fn tests(&self, parts: &[Expr], room: usize) -> Option<Vec<model::Expr>> {
        parts.iter().map(|part| self.test(part, room)).collect()
    }

    fn test(&self, test: &Expr, room: usize) -> Option<model::Expr> {
        let room = room.checked_sub(1)?;
        Some(match test {
            Expr::Constant(value) => model::Expr::Constant(*value),
            Expr::Cell(address) => model::Expr::Variable((self.variable)(*address)?),
            Expr::Not(inner) => model::Expr::Not(Box::new(self.test(inner, room)?)),
            Expr::All(parts) => model::Expr::All(self.tests(parts, room)?),
            Expr::Any(parts) => model::Expr::Any(self.tests(parts, room)?),
            Expr::Chain(left, rest) if rest.len() == 1 => {
                let comparison = match rest[0].0 {
                    Operator::Less => BinaryOp::Less,
                    Operator::AtMost => BinaryOp::AtMost,
                    Operator::Equal => BinaryOp::Equal,
                    Operator::NotEqual => BinaryOp::NotEqual,
                    Operator::AtLeast => BinaryOp::AtLeast,
                    Operator::Greater => BinaryOp::Greater,
                    _ => return None,
                };
                model::Expr::binary(
                    comparison,
                    self.test(left, room)?,
                    self.test(&rest[0].1, room)?,
                )
            }
            _ => return None,
        })
    }

    fn update(&self, update: &Expr, edge: &mut model::Edge) -> Option<()> {
        match update {
            Expr::Constant(_) => {}
            Expr::Sequence(parts) => {
                for part in parts {
                    self.update(part, edge)?;
                }
            }
            Expr::Reset(parts) => {
                let clock = index(parts[0].constant()?);
                let value = clock_constant(&parts[1]).filter(|&value| value >= 0)?;
                edge.resets.retain(|&(other, _)| other != clock);
                edge.resets.push((clock, value));
            }
            Expr::Assign(assign) if assign.operator.is_none() => {
                let (address, value) =
                    (index(assign.address.constant()?), assign.value.constant()?);
                let fits = |of_type: &Type| of_type.range().is_some_and(|it| it.contains(value));
                if !fits(&assign.of_type) || !self.network.cells[address].range.contains(value) {
                    return None;
                }
                let variable = (self.variable)(address)?;
                edge.updates.push((variable, model::Expr::Constant(value)));
            }
            _ => return None,
        }
        Some(())
    }
}

fn clock_constant(expr: &Expr) -> Option<i32> {
    let allowed = -LARGEST_CONSTANT..=LARGEST_CONSTANT;
    expr.constant().filter(|value| allowed.contains(value))
}
