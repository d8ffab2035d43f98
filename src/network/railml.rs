//! The train detectors and points along one track of a railML 2 file.

use std::sync::Arc;

use roxmltree::{Document, Node};

use crate::input::{Error, Result, Source, Span, suggestion};

/// The XML parser recurses on nested elements. railML needs about ten levels.
const MAX_NESTING: usize = 200;
const MAX_POSITION: f64 = 1e8;
const LISTED_TRACKS: usize = 20;

/// Something on a track, at its distance in metres from the track's start.
pub struct Spot {
    /// Such as `switch sw1`.
    pub name: String,
    pub position: f64,
}

pub struct Track {
    pub name: String,
    pub span: Span,
    pub begin: f64,
    pub end: f64,
    /// In the file's order.
    pub borders: Vec<Spot>,
    pub points: Vec<Spot>,
    /// The detectors that are marked as counting no axles, and so may bound no section.
    pub doubtful: Vec<String>,
}

/// Reads the track with this `id`, `code` or `name`. A file of one track needs none.
pub fn track(source: &Arc<Source>, wanted: Option<&str>) -> Result<Track> {
    let document = parse(source)?;
    let root = document.root_element();
    let version = root.attribute("version").unwrap_or_default();
    let refusal = match root.tag_name().name() {
        "railml" | "infrastructure" if !version.starts_with('3') => None,
        "railML" if version.starts_with(['1', '2']) => None,
        "railml" | "railML" | "infrastructure" => Some("this is railML 3, and only railML 2 is read".to_owned()),
        other => Some(format!("this is not railML: its root element is `{other}`")),
    };
    if let Some(cause) = refusal {
        return Err(Error::at(&span(source, root), cause)
            .hint("export the line as railML 2, or as a CSV table with the columns ttd and length_m".to_owned()));
    }
    let tracks: Vec<Node> = root.descendants().filter(|node| is_in(*node, "tracks", &["track"])).collect();
    read(source, choose(source, root, &tracks, wanted)?)
}

fn parse(source: &Arc<Source>) -> Result<Document<'_>> {
    if let Some(offset) = too_deep(&source.text) {
        return Err(Error::at(&source.span(offset, offset), format!("elements are nested over {MAX_NESTING} deep")));
    }
    Document::parse(&source.text).map_err(|cause| {
        let is_cut_off = matches!(cause, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode);
        let line: usize = source.text.split_inclusive('\n').take(cause.pos().row as usize - 1).map(str::len).sum();
        let column: usize = source.text[line..].chars().take(cause.pos().col as usize - 1).map(char::len_utf8).sum();
        let offset = if is_cut_off { source.text.trim_end().len() } else { line + column };
        Error::at(&source.span(offset, offset), format!("cannot read the XML: {cause}"))
    })
}

/// Where the nesting passes its limit.
fn too_deep(text: &str) -> Option<usize> {
    let (mut depth, mut at) = (0usize, 0);
    while let Some(start) = text[at..].find('<').map(|found| at + found) {
        let rest = &text[start..];
        let opaque =
            [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        if let Some((open, close)) = opaque {
            at = start + open.len() + rest[open.len()..].find(close)?;
            continue;
        }
        let mut quote = None;
        let end = rest.find(|c| {
            quote = if quote == Some(c) { None } else { quote.or(matches!(c, '"' | '\'').then_some(c)) };
            quote.is_none() && c == '>'
        })?;
        depth = if rest.starts_with("</") {
            depth.saturating_sub(1)
        } else {
            depth + usize::from(!rest[..end].ends_with('/'))
        };
        if depth > MAX_NESTING {
            return Some(start);
        }
        at = start + end;
    }
    None
}

fn choose<'a, 'd>(
    source: &Arc<Source>,
    root: Node,
    tracks: &[Node<'a, 'd>],
    wanted: Option<&str>,
) -> Result<Node<'a, 'd>> {
    let choices = |tracks: &[Node]| {
        let shown =
            tracks.iter().take(LISTED_TRACKS).map(|t| format!("{} (detectors: {})", name(*t), borders(*t).count()));
        let more = if tracks.len() > LISTED_TRACKS { ", ..." } else { "" };
        format!("choose one with `--track`: {}{more}", shown.collect::<Vec<_>>().join(", "))
    };
    let Some(wanted) = wanted.filter(|_| !tracks.is_empty()) else {
        return match tracks {
            [only] => Ok(*only),
            [] => Err(Error::at(&span(source, root), "the file has no `track` element")),
            _ => Err(Error::new(format!("`{}` has {} tracks", source.origin, tracks.len())).hint(choices(tracks))),
        };
    };
    for key in ["id", "code", "name"] {
        match tracks.iter().copied().filter(|track| track.attribute(key) == Some(wanted)).collect::<Vec<_>>()[..] {
            [] => {}
            [only] => return Ok(only),
            ref several => {
                let cause = format!("{} tracks have the {key} `{wanted}`", several.len());
                return Err(Error::at(&span(source, several[1]), cause).hint(choices(several)));
            }
        }
    }
    let near = suggestion(wanted, tracks.iter().map(|track| name(*track)));
    Err(Error::new(format!("`{}` has no track `{wanted}`", source.origin)).hint(near.or_else(|| Some(choices(tracks)))))
}

fn read(source: &Arc<Source>, track: Node) -> Result<Track> {
    let end_named = |tag: &str| track.descendants().find(|node| is_in(*node, "trackTopology", &[tag]));
    let begin = end_named("trackBegin").filter(|node| node.has_attribute("pos"));
    let begin = begin.map_or(Ok(0.0), |node| position(source, node))?;
    let end = end_named("trackEnd").ok_or_else(|| Error::at(&span(source, track), "the track has no `trackEnd`"))?;
    let end = position(source, end)?;
    let spot = |node: Node| {
        let (name, position) = (format!("{} {}", node.tag_name().name(), name(node)), position(source, node)?);
        if !(begin..=end).contains(&position) {
            let cause = format!("{name} lies at {position} m, off its track, which runs from {begin} to {end} m");
            return Err(Error::at(&span(source, node), cause));
        }
        Ok(Spot { name, position })
    };
    let points = track.descendants().filter(|node| is_in(*node, "connections", &["switch", "crossing"]));
    let doubtful = borders(track).filter(|node| matches!(node.attribute("axleCounting"), Some("false" | "0")));
    Ok(Track {
        name: name(track).to_owned(),
        span: span(source, track),
        begin,
        end,
        borders: borders(track).map(spot).collect::<Result<_>>()?,
        points: points.map(spot).collect::<Result<_>>()?,
        doubtful: doubtful.map(|node| name(node).to_owned()).collect(),
    })
}

fn borders<'a, 'd>(track: Node<'a, 'd>) -> impl Iterator<Item = Node<'a, 'd>> {
    track.descendants().filter(|node| is_in(*node, "trainDetectionElements", &["trainDetector", "trackCircuitBorder"]))
}

fn is_in(node: Node, parent: &str, tags: &[&str]) -> bool {
    tags.contains(&node.tag_name().name()) && node.parent().is_some_and(|above| above.tag_name().name() == parent)
}

fn name<'a>(node: Node<'a, '_>) -> &'a str {
    ["id", "code", "name"].into_iter().find_map(|key| node.attribute(key)).unwrap_or("without an id")
}

/// `pos` is the true distance along the track. `absPos` is a mileage, which can jump.
fn position(source: &Arc<Source>, node: Node) -> Result<f64> {
    let tag = node.tag_name().name();
    let text =
        node.attribute("pos").ok_or_else(|| Error::at(&span(source, node), format!("this `{tag}` has no `pos`")))?;
    let metres = text.trim().parse::<f64>().ok().filter(|metres| metres.abs() <= MAX_POSITION);
    metres.ok_or_else(|| Error::at(&span(source, node), format!("`pos=\"{text}\"` is not a distance in metres")))
}

fn span(source: &Arc<Source>, node: Node) -> Span {
    source.span(node.range().start, node.range().end)
}
