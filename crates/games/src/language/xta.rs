//! XTA, the plain-text format of UPPAAL's models.

use flextga_base::error::{Error, Result, suggestion};
use rustc_hash::FxHashMap;

use super::syntax::{self, Document, Place, Template, Transition};
use super::terms::{assignments, term};
use super::tokens::Tokens;

pub(super) fn parse(text: &str) -> Result<Document<'_>> {
    let mut tokens = Tokens::new(text, 1)?;
    let mut document = Document::default();
    while !tokens.at_end() {
        if document.system.is_empty() && tokens.eat("process") {
            document.templates.push(template(&mut tokens)?);
        } else {
            document.read_statement(&mut tokens)?;
        }
    }
    Ok(document)
}

fn template<'a>(tokens: &mut Tokens<'a>) -> Result<Template<'a>> {
    let start = tokens.position();
    let (name, parameters) = (syntax::name(tokens)?, syntax::parameters(tokens)?);
    tokens.expect("{")?;
    let mut declarations = Vec::new();
    while !tokens.eat("state") {
        declarations.push(syntax::declaration(tokens)?);
    }
    let mut places = tokens.list(place)?;
    tokens.expect(";")?;
    let index = PlaceIndex(
        places
            .iter()
            .map(|place| place.name.clone())
            .zip(0..)
            .collect(),
    );
    while tokens.eat("urgent") {
        for place in tokens.list(|tokens| index.read(tokens))? {
            places[place].urgent = true;
        }
        tokens.expect(";")?;
    }
    tokens.expect("init")?;
    let initial = index.read(tokens)?;
    tokens.expect(";")?;
    let transitions = transitions(tokens, &index)?;
    tokens.expect("}")?;
    let size = tokens.position() - start;
    Ok(Template {
        name,
        parameters,
        declarations,
        places,
        initial,
        transitions,
        size,
    })
}

struct PlaceIndex(FxHashMap<String, usize>);

impl PlaceIndex {
    fn read(&self, tokens: &mut Tokens) -> Result<usize> {
        let name = syntax::name(tokens)?;
        self.0.get(name.text).copied().ok_or_else(|| {
            let hint = suggestion(name.text, self.0.keys().map(String::as_str));
            Error::input(format!("there is no location `{}`{hint}", name.text)).at_line(name.line)
        })
    }
}

fn place<'a>(tokens: &mut Tokens<'a>) -> Result<Place<'a>> {
    let name = syntax::name(tokens)?;
    let mut invariant = None;
    if tokens.eat("{") {
        if !matches!(tokens.peek(), "}" | ";") {
            invariant = Some(term(tokens)?);
        }
        if tokens.peek() == ";" {
            return Err(tokens.unsupported("exponential rates"));
        }
        tokens.expect("}")?;
    }
    Ok(Place {
        name: name.text.to_owned(),
        line: name.line,
        urgent: false,
        invariant,
    })
}

fn transitions<'a>(tokens: &mut Tokens<'a>, index: &PlaceIndex) -> Result<Vec<Transition<'a>>> {
    if !tokens.eat("trans") {
        return Ok(Vec::new());
    }
    let mut previous_source = None;
    let transitions = tokens.list(|tokens| {
        let source = match previous_source {
            Some(source) if matches!(tokens.peek(), "->" | "-u->") => source,
            _ => index.read(tokens)?,
        };
        previous_source = Some(source);
        transition(tokens, source, index)
    })?;
    tokens.expect(";")?;
    Ok(transitions)
}

fn transition<'a>(
    tokens: &mut Tokens<'a>,
    source: usize,
    index: &PlaceIndex,
) -> Result<Transition<'a>> {
    let controllable = !tokens.eat("-u->");
    if controllable {
        tokens.expect("->")?;
    }
    let target = index.read(tokens)?;
    tokens.expect("{")?;
    let guard = clause(tokens, "guard", term)?;
    let assignments = clause(tokens, "assign", assignments)?.unwrap_or_default();
    tokens.expect("}")?;
    Ok(Transition {
        source,
        target,
        controllable,
        guard,
        assignments,
    })
}

fn clause<'a, T>(
    tokens: &mut Tokens<'a>,
    keyword: &str,
    read: fn(&mut Tokens<'a>) -> Result<T>,
) -> Result<Option<T>> {
    if !tokens.eat(keyword) {
        return Ok(None);
    }
    let value = read(tokens)?;
    tokens.expect(";")?;
    Ok(Some(value))
}
