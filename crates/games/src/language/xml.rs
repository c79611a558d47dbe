//! UPPAAL's XML format.

use std::borrow::Cow;

use flextga_base::error::{Result, suggestion};
use rustc_hash::FxHashMap;

use super::element::{Element, at_most_one};
use super::syntax::{self, Document, Place, Template, Transition};
use super::terms::{assignments, term};
use super::tokens::{Tokens, unsupported};

/// Labels that mean nothing to a verifier.
const REMARKS: [&str; 4] = ["comments", "testcode", "testcodeEnter", "testcodeExit"];

pub(super) fn parse<'a>(root: &'a Element) -> Result<Document<'a>> {
    if root.tag.name() != "nta" {
        return Err(root.fault("is the root, where an UPPAAL model has <nta>"));
    }
    allow_children(
        root,
        &[
            "declaration",
            "template",
            "instantiation",
            "system",
            "queries",
        ],
    )?;
    let mut document = Document::default();
    for element in root.all("template") {
        document.templates.push(template(element)?);
    }
    // The CSTNU Tool puts <system> inside its template, and verifytga accepts that.
    let misplaced = root
        .all("template")
        .flat_map(|template| template.all("system"));
    let system = at_most_one(misplaced.chain(root.all("system")))?;
    for element in root
        .all("declaration")
        .chain(root.all("instantiation"))
        .chain(system)
    {
        let mut tokens = tokens(element)?;
        while !tokens.at_end() {
            document.read_statement(&mut tokens)?;
        }
    }
    Ok(document)
}

/// The text of each embedded query, with its line.
pub(super) fn formulas(root: &Element) -> Vec<(String, usize)> {
    root.all("queries")
        .flat_map(|queries| queries.all("query"))
        .flat_map(|query| query.all("formula"))
        .map(|formula| (formula.text.clone(), formula.tag.line))
        .collect()
}

fn allow_children(element: &Element, allowed: &[&str]) -> Result<()> {
    let Some(child) = element
        .children
        .iter()
        .find(|child| !allowed.contains(&child.tag.name()))
    else {
        return Ok(());
    };
    let features = match child.tag.name() {
        "committed" => "committed locations".to_owned(),
        "branchpoint" => "probabilistic branches (<branchpoint>)".to_owned(),
        "lsc" => "live sequence charts".to_owned(),
        other => format!("<{other}> elements inside <{}>", element.tag.name()),
    };
    Err(unsupported(&features, child.tag.line))
}

fn allow_attributes(element: &Element, allowed: &[&str]) -> Result<()> {
    element.tag.other_attribute(allowed).map_or(Ok(()), |name| {
        let hint = suggestion(name, allowed.iter().copied());
        Err(element.fault(&format!("has the unknown attribute `{name}`{hint}")))
    })
}

fn tokens<'a>(element: &'a Element) -> Result<Tokens<'a>> {
    allow_children(element, &[])?;
    Tokens::new(&element.text, element.tag.line)
}

/// Reads the whole text of an element, unless it is absent or blank.
fn content<'a, T>(
    element: Option<&'a Element>,
    read: impl FnOnce(&mut Tokens<'a>) -> Result<T>,
) -> Result<Option<T>> {
    let Some(mut tokens) = element
        .map(tokens)
        .transpose()?
        .filter(|tokens| !tokens.at_end())
    else {
        return Ok(None);
    };
    let value = read(&mut tokens)?;
    tokens.expect_end()?;
    Ok(Some(value))
}

/// The labels of the given kinds. Any other that says something is refused.
fn labels<'a, const N: usize>(
    element: &'a Element,
    kinds: [&str; N],
) -> Result<[Option<&'a Element<'a>>; N]> {
    let mut found = [None; N];
    for label in element.all("label") {
        let kind = &*label.tag.required("kind")?;
        if REMARKS.contains(&kind) || tokens(label)?.at_end() {
            continue;
        }
        let Some(slot) = kinds.iter().position(|known| *known == kind) else {
            let features = match kind {
                "synchronisation" => "synchronisations on channels".to_owned(),
                "select" => "selections (`select`)".to_owned(),
                other => format!("`{other}` labels on a {}", element.tag.name()),
            };
            return Err(unsupported(&features, label.tag.line));
        };
        if found[slot].replace(label).is_some() {
            return Err(label.fault(&format!("of kind `{kind}` is repeated")));
        }
    }
    Ok(found)
}

fn template<'a>(element: &'a Element) -> Result<Template<'a>> {
    allow_children(
        element,
        &[
            "name",
            "parameter",
            "declaration",
            "location",
            "init",
            "transition",
            "system",
        ],
    )?;
    let name = content(element.optional("name")?, syntax::name)?;
    let parameters = content(element.optional("parameter")?, |tokens| {
        tokens.list(syntax::parameter)
    })?;
    let declarations = content(element.optional("declaration")?, |tokens| {
        std::iter::from_fn(|| (!tokens.at_end()).then(|| syntax::declaration(tokens))).collect()
    })?;
    let mut ids = FxHashMap::default();
    for (index, location) in element.all("location").enumerate() {
        let id = location.tag.required("id")?;
        if ids.insert(id.clone(), index).is_some() {
            return Err(location.fault(&format!("repeats the id `{id}`")));
        }
    }
    Ok(Template {
        name: name.ok_or_else(|| element.fault("has no name"))?,
        parameters: parameters.unwrap_or_default(),
        declarations: declarations.unwrap_or_default(),
        places: element.all("location").map(place).collect::<Result<_>>()?,
        initial: referred(element.required("init")?, &ids)?,
        transitions: element
            .all("transition")
            .map(|element| transition(element, &ids))
            .collect::<Result<_>>()?,
        size: element.size,
    })
}

fn referred(element: &Element, ids: &FxHashMap<Cow<str>, usize>) -> Result<usize> {
    let id = element.tag.required("ref")?;
    let missing = || {
        element.fault(&format!(
            "refers to `{id}`, which is no location of its template"
        ))
    };
    ids.get(&*id).copied().ok_or_else(missing)
}

fn place<'a>(element: &'a Element) -> Result<Place<'a>> {
    allow_children(element, &["name", "label", "urgent"])?;
    allow_attributes(element, &["id", "x", "y", "color"])?;
    let [invariant] = labels(element, ["invariant"])?;
    let name = match content(element.optional("name")?, Tokens::name)? {
        Some(name) => name.to_owned(),
        None => format!("_{}", element.tag.required("id")?),
    };
    Ok(Place {
        name,
        line: element.tag.line,
        urgent: element.optional("urgent")?.is_some(),
        invariant: content(invariant, term)?,
    })
}

fn transition<'a>(
    element: &'a Element,
    ids: &FxHashMap<Cow<str>, usize>,
) -> Result<Transition<'a>> {
    allow_children(element, &["source", "target", "label", "nail"])?;
    allow_attributes(
        element,
        &["controllable", "id", "action", "x", "y", "color"],
    )?;
    let [guard, assignment] = labels(element, ["guard", "assignment"])?;
    Ok(Transition {
        source: referred(element.required("source")?, ids)?,
        target: referred(element.required("target")?, ids)?,
        controllable: element
            .tag
            .attribute("controllable")?
            .is_none_or(|value| value == "true"),
        guard: content(guard, term)?,
        assignments: content(assignment, assignments)?.unwrap_or_default(),
    })
}
