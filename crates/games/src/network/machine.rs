//! Runs expressions on a discrete state, and can take their effects back.

use flextga_base::budget::Budget;
use flextga_base::error::{Error, ErrorKind, Result};

use super::code::{Assign, Element, Function, Loop, Statement};
use super::{Expr, MOST_CELLS, Network, Operator, Range, Role, Type};
use crate::model::ClockId;

/// The most rounds of loops and calls in one guard or update.
const MOST_STEPS: usize = 1 << 24;

/// Bounds the sum of the heights of the running functions, and with it the host's stack.
const DEEPEST_CALLS: usize = 16_000;

enum Flow {
    Next,
    Break,
    Continue,
    Return(i32),
}

pub(crate) struct Machine<'a> {
    network: &'a Network,
    budget: &'a Budget,
    pub memory: Vec<i32>,
    /// The cells changed since the last [`Machine::undo`], each once, with their values before.
    pub trail: Vec<(usize, i32)>,
    on_trail: Vec<bool>,
    /// The clocks set since then, each once, with their last values.
    pub resets: Vec<(ClockId, i32)>,
    may_change_state: bool,
    frame: usize,
    depth: usize,
    steps: usize,
    failed_in: Option<&'a Function>,
}

impl<'a> Machine<'a> {
    /// A machine whose changes are for good.
    pub fn on(network: &'a Network, memory: Vec<i32>, budget: &'a Budget) -> Machine<'a> {
        Machine {
            network,
            budget,
            memory,
            trail: Vec::new(),
            on_trail: Vec::new(),
            resets: Vec::new(),
            may_change_state: false,
            frame: 0,
            depth: 0,
            steps: 0,
            failed_in: None,
        }
    }

    /// A machine in the initial state, which keeps a trail.
    pub fn new(network: &'a Network, budget: &'a Budget) -> Machine<'a> {
        Machine {
            on_trail: vec![false; network.initial.len()],
            ..Machine::on(network, network.initial.clone(), budget)
        }
    }

    /// The value of an expression that must leave the state as it is.
    #[inline]
    pub fn value(&mut self, expr: &Expr) -> Result<i32> {
        self.steps = 0;
        self.operand(expr).map_err(|error| self.unwound(error))
    }

    pub fn update(&mut self, expr: &Expr) -> Result<()> {
        self.may_change_state = true;
        let result = self.value(expr);
        self.may_change_state = false;
        result.map(drop)
    }

    #[inline]
    pub fn set(&mut self, address: usize, value: i32) {
        let before = std::mem::replace(&mut self.memory[address], value);
        if before != value
            && let Some(listed @ false) = self.on_trail.get_mut(address)
        {
            *listed = true;
            self.trail.push((address, before));
        }
    }

    pub fn undo(&mut self) {
        for (address, before) in self.trail.drain(..) {
            self.memory[address] = before;
            self.on_trail[address] = false;
        }
        self.resets.clear();
    }

    #[cold]
    fn unwound(&mut self, error: Error) -> Error {
        self.memory.truncate(self.network.cells.len());
        self.depth = 0;
        match self.failed_in.take() {
            Some(function) if error.kind() == ErrorKind::Input => Error::input(format!(
                "{}, in the function `{}`",
                error.message(),
                function.name
            )),
            _ => error,
        }
    }

    /// Most operands are leaves, which this reads without a call.
    #[inline(always)]
    fn operand(&mut self, expr: &Expr) -> Result<i32> {
        match expr {
            Expr::Constant(value) => Ok(*value),
            Expr::Cell(address) => Ok(self.memory[*address]),
            _ => self.evaluate(expr),
        }
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<i32> {
        match expr {
            Expr::Constant(value) => Ok(*value),
            Expr::Cell(address) => Ok(self.memory[*address]),
            Expr::Local(offset) => Ok(self.memory[self.frame + offset]),
            Expr::LocalAddress(offset) => Ok(super::number(self.frame + offset)),
            Expr::Load(address) => self.index(address).map(|address| self.memory[address]),
            Expr::Element(element) => self.element(element),
            Expr::Not(inner) => self.operand(inner).map(|value| (value == 0).into()),
            Expr::All(parts) => self.junction(true, parts),
            Expr::Any(parts) => self.junction(false, parts),
            Expr::Chain(first, rest) => self.chain(first, rest),
            Expr::Conditional(parts) => self.conditional(parts),
            Expr::Sequence(parts) => parts.iter().try_fold(0, |_, part| self.evaluate(part)),
            Expr::Assign(assign) => self.assign(assign),
            Expr::Same(sides, size) => self.same(sides, *size),
            Expr::Reset(parts) => self.reset(parts),
            Expr::Call(function, arguments) => self.call(*function, arguments),
        }
    }

    #[inline]
    fn index(&mut self, expr: &Expr) -> Result<usize> {
        self.operand(expr).map(super::index)
    }

    fn element(&mut self, element: &Element) -> Result<i32> {
        let (array, index) = (self.operand(&element.array)?, self.operand(&element.index)?);
        let Element { indexes, name, .. } = element;
        if !indexes.contains(index) {
            return Err(Error::input(format!(
                "the index {index} of `{name}` is outside its range {indexes}"
            )));
        }
        // Within the array, so below `MOST_CELLS`.
        Ok(array + (index - indexes.min) * element.stride)
    }

    fn junction(&mut self, all: bool, parts: &[Expr]) -> Result<i32> {
        for part in parts {
            if (self.operand(part)? != 0) != all {
                return Ok((!all).into());
            }
        }
        Ok(all.into())
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Result<i32> {
        let mut value = self.operand(first)?;
        for (operator, right) in rest {
            value = operator.checked(value, self.operand(right)?)?;
        }
        Ok(value)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Result<i32> {
        let holds = self.operand(condition)? != 0;
        self.operand(if holds { then } else { otherwise })
    }

    fn assign(&mut self, assign: &Assign) -> Result<i32> {
        let (address, mut value) = (self.index(&assign.address)?, self.operand(&assign.value)?);
        if let Type::Compound(_) = assign.of_type {
            self.copy(address, super::index(value), &assign.of_type, &assign.name)?;
            return Ok(super::number(address));
        }
        let before = self.memory[address];
        if let Some(operator) = assign.operator {
            value = operator.checked(before, value)?;
        }
        let after = self.store(address, value, &assign.of_type, &assign.name)?;
        Ok(if assign.postfix { before } else { after })
    }

    /// A reference may declare a wider range than its variable has, so both are checked.
    #[inline]
    fn store(&mut self, address: usize, value: i32, of_type: &Type, name: &str) -> Result<i32> {
        let (value, range) = match of_type {
            Type::Int(range) => (value, *range),
            _ => ((value != 0).into(), Range::BOOL),
        };
        if !range.contains(value) {
            return Err(self.out_of_range(address, value, range, name));
        }
        if let Some(cell) = self.network.cells.get(address) {
            if !cell.range.contains(value) {
                return Err(self.out_of_range(address, value, cell.range, name));
            }
            if !self.may_change_state && cell.role == Role::Variable {
                return Err(side_effect(&self.network.cell_name(address)));
            }
        }
        self.set(address, value);
        Ok(value)
    }

    #[cold]
    fn out_of_range(&self, address: usize, value: i32, range: Range, name: &str) -> Error {
        let name = match self.network.cells.get(address) {
            Some(_) => &self.network.cell_name(address),
            None => name,
        };
        Error::input(format!(
            "`{name}` is assigned {value}, outside its range {range}"
        ))
    }

    fn copy(&mut self, to: usize, from: usize, of_type: &Type, name: &str) -> Result<()> {
        self.step(of_type.size())?;
        for offset in 0..of_type.size() {
            let (value, of_type) = (self.memory[from + offset], of_type.cell(offset, None));
            self.store(to + offset, value, of_type, name)?;
        }
        Ok(())
    }

    /// The left side is set aside first, since both may be results of one function.
    fn same(&mut self, [left, right]: &[Expr; 2], size: usize) -> Result<i32> {
        let left = self.index(left)?;
        let kept = self.push(size)?;
        self.memory.copy_within(left..left + size, kept);
        let right = self.index(right)?;
        let same = self.memory[kept..] == self.memory[right..right + size];
        self.memory.truncate(kept);
        Ok(same.into())
    }

    fn reset(&mut self, [clock, value]: &[Expr; 2]) -> Result<i32> {
        let (clock, value) = (self.index(clock)?, self.operand(value)?);
        let name = &self.network.clocks[clock];
        if !self.may_change_state {
            return Err(side_effect(name));
        }
        if value < 0 {
            return Err(Error::input(format!(
                "the clock `{name}` is assigned {value}, which is negative"
            )));
        }
        self.resets.retain(|&(other, _)| other != clock);
        self.resets.push((clock, value));
        Ok(value)
    }

    /// Adds zeroed cells to the stack, and gives the address of the first.
    fn push(&mut self, cells: usize) -> Result<usize> {
        let start = self.memory.len();
        if start + cells > self.network.cells.len() + MOST_CELLS {
            return Err(Error::input(format!(
                "the running functions need over {MOST_CELLS} local values"
            )));
        }
        self.step(1 + cells / 64)?;
        self.memory.resize(start + cells, 0);
        Ok(start)
    }

    fn call(&mut self, function: usize, arguments: &[Expr]) -> Result<i32> {
        let function = &self.network.functions[function];
        let frame = self.push(function.frame_size)?;
        let mut address = frame;
        for ((name, of_type), argument) in function.parameters.iter().zip(arguments) {
            let value = self.operand(argument)?;
            match of_type {
                Type::Compound(_) => self.copy(address, super::index(value), of_type, name)?,
                _ => drop(self.store(address, value, of_type, name)?),
            }
            address += of_type.size();
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        let result = self.body(function);
        if result.is_err() {
            self.failed_in.get_or_insert(function);
        }
        self.frame = caller;
        self.memory.truncate(frame);
        result
    }

    fn body(&mut self, function: &Function) -> Result<i32> {
        self.depth += function.height;
        if self.depth > DEEPEST_CALLS {
            return Err(Error::input(
                "calls are nested too deep, or recursion never ends",
            ));
        }
        let flow = self.run(&function.body)?;
        self.depth -= function.height;
        match (flow, &function.result) {
            (_, Type::Void) => Ok(0),
            (Flow::Return(value), Type::Bool) => Ok((value != 0).into()),
            (Flow::Return(value), Type::Int(range)) if !range.contains(value) => Err(Error::input(
                format!("the result {value} is outside its range {range}"),
            )),
            (Flow::Return(value), _) => Ok(value),
            _ => Err(Error::input("the end is reached without a `return`")),
        }
    }

    #[inline]
    fn step(&mut self, steps: usize) -> Result<()> {
        let before = self.steps;
        self.steps += steps;
        if before / 64 == self.steps / 64 {
            return Ok(());
        }
        if self.steps > MOST_STEPS {
            return Err(Error::input(format!(
                "there is still no result after {MOST_STEPS} steps"
            )));
        }
        self.budget.check("running a function", self.steps)
    }

    fn run(&mut self, statement: &Statement) -> Result<Flow> {
        match statement {
            Statement::Effect(expr) => self.evaluate(expr).map(|_| Flow::Next),
            Statement::Block(statements) => self.block(statements),
            Statement::If(branches) => self.branch(branches),
            Statement::Loop(repeat) => self.repeat(repeat),
            Statement::Each(offset, range, body) => self.each(*offset, *range, body),
            Statement::Clear(cells) => {
                self.memory[self.frame..][cells.clone()].fill(0);
                self.step(cells.len() / 64).map(|()| Flow::Next)
            }
            Statement::Assert(expr) => match self.evaluate(expr)? {
                0 => Err(Error::input("an assertion fails")),
                _ => Ok(Flow::Next),
            },
            Statement::Return(expr) => self.evaluate(expr).map(Flow::Return),
            Statement::Break => Ok(Flow::Break),
            Statement::Continue => Ok(Flow::Continue),
        }
    }

    fn block(&mut self, statements: &[Statement]) -> Result<Flow> {
        for statement in statements {
            match self.run(statement)? {
                Flow::Next => {}
                jump => return Ok(jump),
            }
        }
        Ok(Flow::Next)
    }

    fn branch(&mut self, branches: &[(Expr, Statement)]) -> Result<Flow> {
        for (condition, statement) in branches {
            if self.operand(condition)? != 0 {
                return self.run(statement);
            }
        }
        Ok(Flow::Next)
    }

    /// One round of a loop, and how the loop ends if it does.
    fn round(&mut self, body: &Statement) -> Result<Option<Flow>> {
        self.step(1)?;
        Ok(match self.run(body)? {
            Flow::Next | Flow::Continue => None,
            Flow::Break => Some(Flow::Next),
            done @ Flow::Return(_) => Some(done),
        })
    }

    fn repeat(&mut self, repeat: &Loop) -> Result<Flow> {
        let mut untested = !repeat.tests_first;
        while std::mem::take(&mut untested) || self.operand(&repeat.test)? != 0 {
            if let Some(flow) = self.round(&repeat.body)? {
                return Ok(flow);
            }
            self.operand(&repeat.step)?;
        }
        Ok(Flow::Next)
    }

    fn each(&mut self, offset: usize, range: Range, body: &Statement) -> Result<Flow> {
        for value in range.values() {
            self.memory[self.frame + offset] = value;
            if let Some(flow) = self.round(body)? {
                return Ok(flow);
            }
        }
        Ok(Flow::Next)
    }
}

#[cold]
fn side_effect(name: &str) -> Error {
    Error::input(format!("`{name}` is assigned outside an update"))
}
