//! railML 2 and 3. The elements and their meanings are those of the railML wikis (wiki2.railml.org, wiki3.railml.org).

pub mod track;
mod version2;
mod version3;
mod xml;

use std::sync::Arc;

use roxmltree::{Document, Node};

use super::plan::Plan;
use crate::input::{Error, Result, Source, Span};

/// Further from its track's start, a position is taken for a mistake.
const MAX_METRES: f64 = 1e8;

/// A parsed railML file.
pub struct File<'s> {
    source: &'s Arc<Source>,
    document: Document<'s>,
    is_version_3: bool,
}

/// Parses a file, and hands it to `work`.
pub fn read<T>(source: &Arc<Source>, work: impl FnOnce(&File) -> Result<T>) -> Result<T> {
    work(&File::parse(&xml::without_late_declaration(source))?)
}

impl<'s> File<'s> {
    fn parse(source: &'s Arc<Source>) -> Result<Self> {
        let file = Self { source, document: xml::parse(source)?, is_version_3: false };
        let root = file.root();
        let version = root.attribute("version").unwrap_or_default().trim();
        let is_version_3 = match tag(root) {
            "railml" | "infrastructure" => version.starts_with('3') || child(root, "topology").is_some(),
            "railML" => !version.starts_with(['1', '2']),
            other => {
                return Err(file
                    .error(root, format!("this is not railML: its root element is `{other}`"))
                    .hint("export the line as railML, or as a table with the columns ttd and length_m".to_owned()));
            }
        };
        Ok(Self { is_version_3, ..file })
    }

    /// The whole network. A flaw in one element costs that element only.
    pub fn plan(&self) -> Result<Plan> {
        let plan = if self.is_version_3 { version3::plan(self)? } else { version2::plan(self)? };
        if plan.pieces.is_empty() {
            let first_flaw = plan.remarks.warnings.first().cloned();
            return Err(self.error(self.root(), "the file has no track that can be read").hint(first_flaw));
        }
        Ok(plan)
    }

    fn root(&self) -> Node<'_, 's> {
        self.document.root_element()
    }

    fn span(&self, node: Node) -> Span {
        self.source.span(node.range().start, node.range().end)
    }

    fn error(&self, node: Node, cause: impl Into<String>) -> Error {
        Error::at(&self.span(node), cause)
    }

    /// An attribute that holds a distance.
    fn metres(&self, node: Node, attribute: &str) -> Result<f64> {
        let missing = || self.error(node, format!("this `{}` has no `{attribute}`", tag(node)));
        let text = node.attribute(attribute).ok_or_else(missing)?;
        let metres = text.trim().parse::<f64>().ok().filter(|metres| metres.abs() <= MAX_METRES);
        metres.ok_or_else(|| self.error(node, format!("`{attribute}=\"{text}\"` is not a distance in metres")))
    }
}

fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

fn children<'a, 's>(node: Node<'a, 's>, name: &'static str) -> impl Iterator<Item = Node<'a, 's>> + Clone {
    node.children().filter(move |child| tag(*child) == name)
}

fn child<'a, 's>(node: Node<'a, 's>, name: &'static str) -> Option<Node<'a, 's>> {
    children(node, name).next()
}

/// The elements anywhere below `node` that have one of `tags` and stand in a `list` element.
fn members<'a, 's>(
    node: Node<'a, 's>,
    list: &'static str,
    tags: &'static [&'static str],
) -> impl Iterator<Item = Node<'a, 's>> {
    node.descendants().filter(move |node| tags.contains(&tag(*node)) && node.parent().is_some_and(|up| tag(up) == list))
}

/// How messages name an element.
fn id<'a>(node: Node<'a, '_>) -> &'a str {
    ["id", "code", "name"].into_iter().find_map(|key| node.attribute(key)).unwrap_or("without an id")
}

/// An attribute of the XML type `boolean`.
fn flag(node: Node, attribute: &str) -> Option<bool> {
    crate::input::text::truth(node.attribute(attribute)?.trim())
}
