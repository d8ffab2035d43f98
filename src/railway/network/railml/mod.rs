//! railML 2 and 3. The elements and their meanings are those of the railML wikis (wiki2.railml.org, wiki3.railml.org).

mod service;
pub mod track;
mod version2;
mod version3;

use std::sync::Arc;

use roxmltree::{Document, Node};

use super::plan::Plan;
use crate::input::{Error, Ledger, Result, Source, Span, xml};

/// Further from its track's start, a position is taken for a mistake.
const MAX_METRES: f64 = 1e8;

/// An object within this many metres of a track's end stands at that end.
const NEAR: f64 = 0.5;

const BOUNDS_NO_SECTION: &str = "detectors left out, as their kind bounds no section";
const OUT_OF_SERVICE: &str = "detectors left out, as they are not in service";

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
        let version = root.own("version").unwrap_or_default().trim();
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
        let kinds = ["track", "netElement", "trainDetector", "trackCircuitBorder", "trainDetectionElement"];
        // In railML 3 a `track` only names elements, and in railML 2 one without a topology is a reference.
        let is_entry = |node: &Node| {
            kinds.contains(&tag(*node)) && (tag(*node) != "track" || child(*node, "trackTopology").is_some())
        };
        let entries = self.root().descendants().filter(is_entry).map(|node| (offset(node), id(node).to_owned()));
        let mut plan = Plan::new(Ledger::of(entries));
        if self.is_version_3 {
            version3::read(self, &mut plan)?
        } else {
            version2::read(self, &mut plan)?
        }
        let reason = "left out, as they stand on no track that was read, or outside their list";
        plan.has_gaps |= !std::mem::take(&mut plan.ledger).close(reason, &mut plan.remarks);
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
        let text = node.own(attribute).ok_or_else(missing)?;
        let metres = text.trim().parse::<f64>().ok().filter(|metres| metres.abs() <= MAX_METRES);
        metres.ok_or_else(|| self.error(node, format!("`{attribute}=\"{text}\"` is not a distance in metres")))
    }
}

fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    if is_standard(node.tag_name().namespace(), node) { node.tag_name().name() } else { "" }
}

/// A supplier's extension may use the standard's names, in a namespace of its own.
fn is_standard(namespace: Option<&str>, node: Node) -> bool {
    namespace.is_none_or(|uri| {
        uri.contains("railml.org") || Some(uri) == node.document().root_element().tag_name().namespace()
    })
}

trait Own<'a> {
    /// An attribute, unless it belongs to an extension.
    fn own(&self, name: &str) -> Option<&'a str>;
}

impl<'a> Own<'a> for Node<'a, '_> {
    fn own(&self, name: &str) -> Option<&'a str> {
        let named = self.attributes().filter(|it| it.name() == name && is_standard(it.namespace(), *self));
        named.min_by_key(|attribute| attribute.namespace().is_some()).map(|attribute| attribute.value())
    }
}

/// An attribute that holds a number of a sensible size.
fn number(node: Node, attribute: &str) -> Option<f64> {
    node.own(attribute)?.trim().parse().ok().filter(|number: &f64| number.abs() <= MAX_METRES)
}

/// What an element is known by in the ledger.
fn offset(node: Node) -> usize {
    node.range().start
}

/// Whether two figures for one distance contradict each other. Mileage follows the line's axis, and a track may not.
fn contradict(a: f64, b: f64) -> bool {
    (a - b).abs() > 10.0 + 0.1 * a.max(b)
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
    ["id", "code", "name"].into_iter().find_map(|key| node.own(key)).unwrap_or("without an id")
}

/// An attribute of the XML type `boolean`.
fn flag(node: Node, attribute: &str) -> Option<bool> {
    crate::input::text::truth(node.own(attribute)?.trim())
}
