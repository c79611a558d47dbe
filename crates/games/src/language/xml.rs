//! UPPAAL's XML format. Elements and labels that mean nothing to a verifier are passed over.

use std::borrow::Cow;

use flextga_base::error::{Result, suggestion};
use rustc_hash::{FxHashMap, FxHashSet};

use super::declarations::{binder, declarations, name};
use super::element::{Element, at_most_one};
use super::old_syntax::{conjuncts, template_parameters};
use super::syntax::{Document, Edge, Location, Template};
use super::terms::{sequence, sync};
use super::tokens::{Reading, Tokens, unsupported};

/// Labels for people, for test generation and for simulation. A weight means something only after a
/// branchpoint.
const REMARKS: [&str; 6] = [
    "comments",
    "testcode",
    "testcodeEnter",
    "testcodeExit",
    "exponentialrate",
    "probability",
];

type Ids<'a> = FxHashMap<Cow<'a, str>, usize>;

pub(super) fn parse<'a>(root: &'a Element, reading: &'a Reading<'a>) -> Result<Document<'a>> {
    if !matches!(root.tag.name(), "nta" | "project") {
        return Err(root.fault("is the root, where an UPPAAL model has <nta>"));
    }
    let (reader, mut document) = (Reader(reading), Document::default());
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
        let mut tokens = reader.tokens(element)?;
        while !tokens.at_end() {
            document.read_item(&mut tokens)?;
        }
    }
    let listed = document.system.iter().map(|(name, _)| name.text);
    let instantiated = document.instances.iter().map(|it| it.template.text);
    let used: FxHashSet<&str> = listed.chain(instantiated).collect();
    for element in root.all("template") {
        // People leave drafts, and variants for other tools, in their files.
        let is_used = element.all("name").any(|it| used.contains(it.text.trim()));
        match reader.template(element) {
            Ok(template) => document.templates.push(template),
            Err(error) if is_used || error.is_out_of_budget() => return Err(error),
            Err(error) => reading.warn(
                error.line().unwrap_or(element.tag.line),
                format!("an unused template is skipped: {}", error.message()),
            ),
        }
    }
    document.formulas = formulas(root);
    Ok(document)
}

fn formulas(root: &Element) -> Vec<(String, usize)> {
    root.all("queries")
        .flat_map(|queries| queries.all("query"))
        .flat_map(|query| query.all("formula"))
        .map(|formula| (formula.text.clone(), formula.tag.line))
        .collect()
}

#[derive(Clone, Copy)]
struct Reader<'a>(&'a Reading<'a>);

impl<'a> Reader<'a> {
    fn tokens(self, element: &'a Element) -> Result<Tokens<'a>> {
        match element.children.first() {
            Some(child) => Err(child.fault(&format!(
                "stands inside the text of <{}>",
                element.tag.name()
            ))),
            None => Tokens::new(&element.text, element.tag.line, self.0),
        }
    }

    /// Reads the whole text of an element, unless it is absent or blank.
    fn content<T>(
        self,
        element: Option<&'a Element>,
        read: impl FnOnce(&mut Tokens<'a>) -> Result<T>,
    ) -> Result<Option<T>> {
        let tokens = element.map(|element| self.tokens(element)).transpose()?;
        let Some(mut tokens) = tokens.filter(|tokens| !tokens.at_end()) else {
            return Ok(None);
        };
        let value = read(&mut tokens)?;
        tokens.expect_end()?;
        Ok(Some(value))
    }

    /// The labels of the given kinds. UPPAAL skips any other, so that only gets a warning.
    fn labels<const N: usize>(
        self,
        element: &'a Element,
        kinds: [&str; N],
    ) -> Result<[Option<&'a Element<'a>>; N]> {
        let mut found = [None; N];
        for label in element.all("label") {
            let kind = &*label.tag.required("kind")?;
            if REMARKS.contains(&kind) || label.text.trim().is_empty() {
                continue;
            }
            let Some(slot) = kinds.iter().position(|known| *known == kind) else {
                let (owner, hint) = (element.tag.name(), suggestion(kind, kinds));
                let message = format!(
                    "a {owner}'s label of kind `{kind}` is skipped, as UPPAAL skips it{hint}"
                );
                self.0.warn(label.tag.line, message);
                continue;
            };
            if !self.tokens(label)?.at_end() && found[slot].replace(label).is_some() {
                return Err(label.fault(&format!("of kind `{kind}` is repeated")));
            }
        }
        Ok(found)
    }

    fn template(self, element: &'a Element) -> Result<Template<'a>> {
        if let Some(branch) = element.all("branchpoint").next() {
            let features = "probabilistic branches (<branchpoint>)";
            return Err(unsupported(features, branch.tag.line));
        }
        let name = self.content(element.optional("name")?, name)?;
        let parameters = self.content(element.optional("parameter")?, template_parameters)?;
        let declarations = self.content(element.optional("declaration")?, |tokens| {
            declarations(tokens, "")
        })?;
        let mut ids = Ids::default();
        for (index, location) in element.all("location").enumerate() {
            let id = location.tag.required("id")?;
            if ids.insert(id.clone(), index).is_some() {
                return Err(location.fault(&format!("repeats the id `{id}`")));
            }
        }
        let locations = element.all("location").map(|it| self.location(it));
        let edges = element.all("transition").map(|it| self.edge(it, &ids));
        Ok(Template {
            name: name.ok_or_else(|| element.fault("has no name"))?,
            parameters: parameters.unwrap_or_default(),
            declarations: declarations.unwrap_or_default(),
            locations: locations.collect::<Result<_>>()?,
            initial: referred(element.required("init")?, &ids)?,
            edges: edges.collect::<Result<_>>()?,
        })
    }

    fn location(self, element: &'a Element) -> Result<Location<'a>> {
        self.0.step()?;
        if let Some(flag) = ["urgent", "committed"]
            .into_iter()
            .find(|flag| matches!(element.tag.attribute(flag), Ok(Some(_))))
        {
            let cause = format!("has the attribute `{flag}`, where UPPAAL reads only <{flag}/>");
            return Err(element.fault(&cause));
        }
        let [invariant] = self.labels(element, ["invariant"])?;
        let name = match self.content(element.optional("name")?, Tokens::name)? {
            Some(name) => name.to_owned(),
            None => format!("_{}", element.tag.required("id")?),
        };
        Ok(Location {
            name,
            line: element.tag.line,
            urgent: element.optional("urgent")?.is_some(),
            committed: element.optional("committed")?.is_some(),
            invariant: self.content(invariant, conjuncts)?,
        })
    }

    fn edge(self, element: &'a Element, ids: &Ids) -> Result<Edge<'a>> {
        self.0.step()?;
        // Passing over a misspelling would hand the edge to the controller.
        let known = ["controllable", "id", "action", "x", "y", "color"];
        if let Some(other) = element.tag.other_attribute(&known)
            && let hint = suggestion(other, ["controllable"])
            && !hint.is_empty()
        {
            return Err(element.fault(&format!("has the unknown attribute `{other}`{hint}")));
        }
        let [select, guard, synchronisation, update] = self.labels(
            element,
            ["select", "guard", "synchronisation", "assignment"],
        )?;
        let controllable = element.tag.attribute("controllable")?;
        let select = self.content(select, |tokens| tokens.list(binder))?;
        Ok(Edge {
            source: referred(element.required("source")?, ids)?,
            target: referred(element.required("target")?, ids)?,
            controllable: controllable.is_none_or(|value| value == "true"),
            line: element.tag.line,
            select: select.unwrap_or_default(),
            guard: self.content(guard, |tokens| tokens.spelled(conjuncts))?,
            sync: self.content(synchronisation, |tokens| tokens.spelled(sync))?,
            update: self.content(update, |tokens| tokens.spelled(sequence))?,
        })
    }
}

fn referred(element: &Element, ids: &Ids) -> Result<usize> {
    let id = element.tag.required("ref")?;
    let missing = || {
        element.fault(&format!(
            "refers to `{id}`, which is no location of its template"
        ))
    };
    ids.get(&*id).copied().ok_or_else(missing)
}
