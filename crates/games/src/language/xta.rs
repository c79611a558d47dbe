//! XTA, the plain-text format of UPPAAL's models.

use flextga_base::error::{Error, Result, suggestion};
use rustc_hash::FxHashMap;

use super::declarations::{binder, declarations, name, parameters};
use super::old_syntax::conjuncts;
use super::syntax::{Document, Edge, Label, Location, Template};
use super::terms::{sequence, sync};
use super::tokens::{Reading, Tokens};

pub(super) fn parse<'a>(text: &'a str, reading: &'a Reading<'a>) -> Result<Document<'a>> {
    let mut tokens = Tokens::new(text, 1, reading)?;
    let mut document = Document::default();
    while !tokens.at_end() {
        if document.system.is_empty() && tokens.eat("process") {
            document.templates.push(template(&mut tokens)?);
        } else {
            document.read_item(&mut tokens)?;
        }
    }
    Ok(document)
}

fn template<'a>(tokens: &mut Tokens<'a>) -> Result<Template<'a>> {
    let (name, parameters) = (name(tokens)?, parameters(tokens)?);
    tokens.expect("{")?;
    let declarations = declarations(tokens, "state")?;
    tokens.expect("state")?;
    let mut locations = tokens.list(location)?;
    tokens.expect(";")?;
    let names = locations.iter().map(|location| location.name.clone());
    let index = LocationIndex(names.zip(0..).collect());
    while let flag @ ("urgent" | "commit" | "committed") = tokens.peek() {
        tokens.take();
        for location in tokens.list(|tokens| index.read(tokens))? {
            match flag {
                "urgent" => locations[location].urgent = true,
                _ => locations[location].committed = true,
            }
        }
        tokens.expect(";")?;
    }
    if tokens.peek() == "branchpoint" {
        return Err(tokens.unsupported("probabilistic branches (`branchpoint`)"));
    }
    tokens.expect("init")?;
    let initial = index.read(tokens)?;
    tokens.expect(";")?;
    let edges = edges(tokens, &index)?;
    tokens.expect("}")?;
    Ok(Template {
        name,
        parameters,
        declarations,
        locations,
        initial,
        edges,
    })
}

struct LocationIndex(FxHashMap<String, usize>);

impl LocationIndex {
    fn read(&self, tokens: &mut Tokens) -> Result<usize> {
        let name = name(tokens)?;
        self.0.get(name.text).copied().ok_or_else(|| {
            let hint = suggestion(name.text, self.0.keys().map(String::as_str));
            Error::input(format!("there is no location `{}`{hint}", name.text)).at_line(name.line)
        })
    }
}

fn location<'a>(tokens: &mut Tokens<'a>) -> Result<Location<'a>> {
    let name = name(tokens)?;
    let mut invariant = None;
    if tokens.eat("{") {
        if !matches!(tokens.peek(), "}" | ";") {
            invariant = Some(conjuncts(tokens)?);
        }
        // An exponential rate, which only simulation reads.
        if tokens.eat(";") {
            while !matches!(tokens.peek(), "}" | "") {
                tokens.take();
            }
        }
        tokens.expect("}")?;
    }
    Ok(Location {
        name: name.text.to_owned(),
        line: name.line,
        urgent: false,
        committed: false,
        invariant,
    })
}

fn edges<'a>(tokens: &mut Tokens<'a>, index: &LocationIndex) -> Result<Vec<Edge<'a>>> {
    if !tokens.eat("trans") {
        return Ok(Vec::new());
    }
    let mut previous_source = None;
    let edges = tokens.list(|tokens| {
        let source = match previous_source {
            Some(source) if matches!(tokens.peek(), "->" | "-u->") => source,
            _ => index.read(tokens)?,
        };
        previous_source = Some(source);
        edge(tokens, source, index)
    })?;
    tokens.expect(";")?;
    Ok(edges)
}

fn edge<'a>(tokens: &mut Tokens<'a>, source: usize, index: &LocationIndex) -> Result<Edge<'a>> {
    let (line, controllable) = (tokens.line(), !tokens.eat("-u->"));
    if controllable {
        tokens.expect("->")?;
    }
    let target = index.read(tokens)?;
    tokens.expect("{")?;
    let select = label(tokens, "select", |tokens| tokens.list(binder))?;
    let edge = Edge {
        source,
        target,
        controllable,
        line,
        select: select.map(|(binders, _)| binders).unwrap_or_default(),
        guard: label(tokens, "guard", conjuncts)?,
        sync: label(tokens, "sync", sync)?,
        update: label(tokens, "assign", sequence)?,
    };
    // A weight means something only after a branchpoint.
    if tokens.eat("probability") {
        while !matches!(tokens.take(), ";" | "") {}
    }
    tokens.expect("}")?;
    Ok(edge)
}

fn label<'a, T>(
    tokens: &mut Tokens<'a>,
    keyword: &str,
    read: fn(&mut Tokens<'a>) -> Result<T>,
) -> Result<Label<'a, T>> {
    if !tokens.eat(keyword) {
        return Ok(None);
    }
    let value = tokens.spelled(read)?;
    tokens.expect(";")?;
    Ok(Some(value))
}
