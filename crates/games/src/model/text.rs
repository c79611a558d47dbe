//! Expressions, guards, updates and queries in UPPAAL's syntax.

use super::{BinaryOp, ClockBound, Edge, Expr, Model, Query};

impl BinaryOp {
    pub fn symbol(self) -> &'static str {
        match self {
            BinaryOp::Add => "+",
            BinaryOp::Subtract => "-",
            BinaryOp::Multiply => "*",
            BinaryOp::Divide => "/",
            BinaryOp::Remainder => "%",
            BinaryOp::Less => "<",
            BinaryOp::AtMost => "<=",
            BinaryOp::Equal => "==",
            BinaryOp::NotEqual => "!=",
            BinaryOp::AtLeast => ">=",
            BinaryOp::Greater => ">",
        }
    }
}

impl Model {
    pub fn expr_text(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(value) => value.to_string(),
            Expr::Variable(variable) => self.variables[*variable].name.clone(),
            Expr::At { process, location } => {
                let process = &self.processes[*process];
                format!("{}.{}", process.name, process.locations[*location].name)
            }
            Expr::Not(inner) => format!("!{}", self.operand_text(inner)),
            Expr::All(parts) => self.joined(parts, " && ", "true"),
            Expr::Any(parts) => self.joined(parts, " || ", "false"),
            Expr::Binary(op, left, right) => format!(
                "{} {} {}",
                self.operand_text(left),
                op.symbol(),
                self.operand_text(right)
            ),
            Expr::Clock(bound) => self.bound_text(bound),
        }
    }

    fn operand_text(&self, expr: &Expr) -> String {
        match expr {
            Expr::Constant(_) | Expr::Variable(_) | Expr::At { .. } => self.expr_text(expr),
            _ => format!("({})", self.expr_text(expr)),
        }
    }

    fn conjunct_text(&self, expr: &Expr) -> String {
        match expr {
            Expr::Any(_) => self.operand_text(expr),
            _ => self.expr_text(expr),
        }
    }

    fn joined(&self, parts: &[Expr], separator: &str, when_empty: &str) -> String {
        let texts: Vec<String> = parts.iter().map(|part| self.conjunct_text(part)).collect();
        if texts.is_empty() {
            when_empty.to_owned()
        } else {
            texts.join(separator)
        }
    }

    pub fn bound_text(&self, bound: &ClockBound) -> String {
        let (left, right) = (&self.clocks[bound.left], &self.clocks[bound.right]);
        let equal = if bound.strict { "" } else { "=" };
        let limit = self.operand_text(&bound.limit);
        match (bound.left, bound.right, &bound.limit) {
            (0, _, Expr::Constant(value)) => format!("{right} >{equal} {}", -i64::from(*value)),
            (0, _, _) => format!("{right} >{equal} -{limit}"),
            (_, 0, _) => format!("{left} <{equal} {limit}"),
            _ => format!("{left} - {right} <{equal} {limit}"),
        }
    }

    /// Empty when the edge is always enabled.
    pub fn guard_text(&self, edge: &Edge) -> String {
        let trivial = edge.condition == Expr::TRUE || edge.condition == Expr::All(Vec::new());
        let condition = (!trivial).then(|| self.conjunct_text(&edge.condition));
        let parts: Vec<String> = condition
            .into_iter()
            .chain(edge.guard.iter().map(|bound| self.bound_text(bound)))
            .collect();
        parts.join(" && ")
    }

    /// Empty when the edge changes nothing.
    pub fn update_text(&self, edge: &Edge) -> String {
        let resets = edge
            .resets
            .iter()
            .map(|&(clock, value)| format!("{} := {value}", self.clocks[clock]));
        let updates = edge.updates.iter().map(|(variable, value)| {
            format!(
                "{} := {}",
                self.variables[*variable].name,
                self.expr_text(value)
            )
        });
        resets.chain(updates).collect::<Vec<_>>().join(", ")
    }

    pub fn query_text(&self, query: &Query) -> String {
        let (safe, goal) = (self.expr_text(&query.safe), self.expr_text(&query.goal));
        match query.weak {
            false if query.safe == Expr::TRUE => format!("control: A<> {goal}"),
            true if query.goal == Expr::FALSE => format!("control: A[] {safe}"),
            false => format!("control: A[ ({safe}) U ({goal}) ]"),
            true => format!("control: A[ ({safe}) W ({goal}) ]"),
        }
    }
}
