//! A model as written, in either file format, before its names have a meaning.

use std::rc::Rc;

use crate::network::Operator;

#[derive(Debug, Default)]
pub(super) struct Document<'a> {
    pub declarations: Vec<Declaration<'a>>,
    pub templates: Vec<Template<'a>>,
    pub instances: Vec<Instance<'a>>,
    /// The channels of `chan priority`, each with its level; `None` is `default`.
    pub channel_priorities: Vec<(Option<Term<'a>>, u32)>,
    /// The names on the `system` line, each with its level of priority.
    pub system: Vec<(Name<'a>, u32)>,
    /// The text of each embedded query, with its line.
    pub formulas: Vec<(String, usize)>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub line: usize,
}

#[derive(Debug)]
pub(super) struct Term<'a> {
    pub form: Form<'a>,
    pub line: usize,
    pub height: usize,
}

#[derive(Debug)]
pub(super) enum Form<'a> {
    Number(i32),
    Name(&'a str),
    Index(Box<[Term<'a>; 2]>),
    /// Of a record, or in a query of a process.
    Member(Box<Term<'a>>, &'a str),
    /// Of a function, or in a query a process with its arguments.
    Call(Box<Term<'a>>, Vec<Term<'a>>),
    Not(Box<Term<'a>>),
    All(Vec<Term<'a>>),
    Any(Vec<Term<'a>>),
    /// Operators of one precedence, applied from the left.
    Chain(Box<Term<'a>>, Vec<(Operator, Term<'a>)>),
    Conditional(Box<[Term<'a>; 3]>),
    /// `++` and `--` are assignments too.
    Assign {
        operator: Option<Operator>,
        sides: Box<[Term<'a>; 2]>,
        postfix: bool,
    },
    Quantified(Quantifier, Box<Binder<'a>>, Box<Term<'a>>),
    /// Terms between commas, with the value of the last.
    Sequence(Vec<Term<'a>>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Quantifier {
    Forall,
    Exists,
    Sum,
}

/// `name : type`
#[derive(Debug)]
pub(super) struct Binder<'a> {
    pub name: Name<'a>,
    pub of_type: TypeTerm<'a>,
}

#[derive(Debug)]
pub(super) struct TypeTerm<'a> {
    pub constant: bool,
    pub meta: bool,
    pub base: Base<'a>,
    pub line: usize,
}

#[derive(Debug)]
pub(super) enum Base<'a> {
    Void,
    Bool,
    Int,
    Range(Box<[Term<'a>; 2]>),
    Scalar(Box<Term<'a>>),
    Clock,
    Channel { urgent: bool, broadcast: bool },
    Record(Vec<Variables<'a>>),
    Named(&'a str),
}

/// What stands between the brackets of an array's declaration.
#[derive(Debug)]
pub(super) enum Dimension<'a> {
    /// A length, or the name of a type.
    Term(Term<'a>),
    Type(TypeTerm<'a>),
}

#[derive(Debug)]
pub(super) struct Declarator<'a> {
    pub name: Name<'a>,
    pub dimensions: Vec<Dimension<'a>>,
    pub initialiser: Option<Initialiser<'a>>,
}

#[derive(Debug)]
pub(super) enum Initialiser<'a> {
    Term(Term<'a>),
    /// In braces. A record's fields may be named.
    List(Vec<(Option<&'a str>, Initialiser<'a>)>),
}

/// Names of one type.
#[derive(Debug)]
pub(super) struct Variables<'a> {
    pub of_type: TypeTerm<'a>,
    pub declarators: Vec<Declarator<'a>>,
}

#[derive(Debug)]
pub(super) enum Declaration<'a> {
    Variables(Variables<'a>),
    Types(Variables<'a>),
    Function(Box<Function<'a>>),
}

#[derive(Debug)]
pub(super) struct Function<'a> {
    pub name: Name<'a>,
    pub result: TypeTerm<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub body: Statement<'a>,
}

#[derive(Debug)]
pub(super) struct Parameter<'a> {
    pub name: Name<'a>,
    pub of_type: Rc<TypeTerm<'a>>,
    pub dimensions: Vec<Dimension<'a>>,
    pub by_reference: bool,
}

#[derive(Debug)]
pub(super) enum Statement<'a> {
    Declare(Declaration<'a>),
    Effect(Term<'a>),
    Block(Vec<Statement<'a>>),
    /// A chain of `else if`. A final `else` has no condition.
    If(Vec<(Option<Term<'a>>, Statement<'a>)>),
    Loop(Box<Loop<'a>>),
    /// `for (name : type)`
    Each(Box<Binder<'a>>, Box<Statement<'a>>),
    Return(Option<Term<'a>>, usize),
    Assert(Term<'a>),
    Break(usize),
    Continue(usize),
}

/// `while`, `do` and the `for` of C.
#[derive(Debug)]
pub(super) struct Loop<'a> {
    pub test: Option<Term<'a>>,
    pub step: Option<Term<'a>>,
    pub body: Statement<'a>,
    pub tests_first: bool,
}

/// `name(parameters) = template(arguments);`
#[derive(Debug)]
pub(super) struct Instance<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub template: Name<'a>,
    pub arguments: Vec<Term<'a>>,
}

#[derive(Debug)]
pub(super) struct Template<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub declarations: Vec<Declaration<'a>>,
    pub locations: Vec<Location<'a>>,
    pub initial: usize,
    pub edges: Vec<Edge<'a>>,
}

#[derive(Debug)]
pub(super) struct Location<'a> {
    pub name: String,
    pub line: usize,
    pub urgent: bool,
    pub committed: bool,
    pub invariant: Option<Term<'a>>,
}

/// A part of an edge, with its tokens for printing.
pub(super) type Label<'a, T> = Option<(T, Vec<&'a str>)>;

#[derive(Debug)]
pub(super) struct Edge<'a> {
    pub source: usize,
    pub target: usize,
    pub controllable: bool,
    pub line: usize,
    pub select: Vec<Binder<'a>>,
    pub guard: Label<'a, Term<'a>>,
    pub sync: Label<'a, Sync<'a>>,
    pub update: Label<'a, Term<'a>>,
}

#[derive(Debug)]
pub(super) struct Sync<'a> {
    pub channel: Term<'a>,
    pub sends: bool,
}
